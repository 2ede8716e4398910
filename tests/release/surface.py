"""Everything that a user's program can depend on, a line each.

python -m tests.release.surface > tests/release/promised.txt
"""

import asyncio
import dataclasses
import importlib
import inspect
import typing

import httpx
import msgspec
import typer.main

from msgs import Operator
from msgs.codec import FromPlanner, ToPlanner
from sim.summary import Summary
from wardrop.cli import app
from wardrop.launchfile.schema import LaunchFile
from wardrop.view.feed import Feed
from wardrop.view.server import live_app

PUBLIC_MODULES = ("planner", "planner.game", "planner.shuttle", "msgs")


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    bare = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    return str(inspect.Signature(bare))


def python_names():
    for module in map(importlib.import_module, PUBLIC_MODULES):
        for name in module.__all__:
            thing, path = getattr(module, name), f"python {module.__name__}.{name}"
            is_error = inspect.isclass(thing) and issubclass(thing, Exception)
            yield path if is_error else path + signature(thing)
            if inspect.isclass(thing) and not is_error:
                yield from (f"{path}.{member}" for member in members(thing))


def members(cls):
    if dataclasses.is_dataclass(cls):
        yield from (field.name for field in dataclasses.fields(cls))
    for name, member in vars(cls).items():
        if not name.startswith("_") and isinstance(member, property):
            yield name
        elif not name.startswith("_") and inspect.isroutine(member):
            yield name + signature(getattr(cls, name))


def commands(command, path="wardrop"):
    yield f"command {path}"
    for parameter in command.params:
        yield f"command {path} {parameter.opts[0]}"
    for name, child in getattr(command, "commands", {}).items():
        yield from commands(child, f"{path} {name}")


def fields(kind, shape):
    for name, schema in msgspec.json.schema(shape)["$defs"].items():
        for field, details in schema.get("properties", {}).items():
            default = f" = {details['default']!r}" if "default" in details else ""
            values = f" of {' '.join(map(str, details['enum']))}" if "enum" in details else ""
            yield f"{kind} {name}.{field}{values}{default}"


def routes():
    operator = Operator()
    transport = httpx.ASGITransport(live_app(Feed(operator), operator, None))
    answer = asyncio.run(
        httpx.AsyncClient(transport=transport).get("http://localhost/openapi.json")
    )
    for path, methods in answer.json()["paths"].items():
        yield from (f"route {method.upper()} {path}" for method in methods)


def surface():
    lines = [*python_names(), *routes(), *commands(typer.main.get_command(app))]
    for message in typing.get_args(ToPlanner | FromPlanner):
        lines += fields("message", message)
    return sorted({*lines, *fields("launch-file", LaunchFile), *fields("json", Summary)})


if __name__ == "__main__":
    print(*surface(), sep="\n")
