"""Everything that a user's program can depend on, a line each.

python -m tests.release.surface > tests/release/promised.txt
"""

import asyncio
import dataclasses
import importlib
import inspect
import typing
from types import SimpleNamespace

import httpx
import msgspec
import typer.main

from msgs import Operator
from msgs.codec import FromPlanner, ToPlanner
from msgs.driving import Policy
from msgs.watching import Figures, Status, Traffic
from planner.maps.analysis.report import report_on_map
from sim.summary import Summary
from tests.support import ROOT
from wardrop.cli import app
from wardrop.launchfile.schema import LaunchFile
from wardrop.view.feed import Feed
from wardrop.view.metrics import FleetMetrics
from wardrop.view.scene import Scene
from wardrop.view.server import live_app

PUBLIC_MODULES = ("planner", "planner.game", "planner.shuttle", "msgs")
# For Wardrop's own packages. No page of the manual offers them.
INTERNAL = (
    *(
        "Operator.relay",
        "Operator.acting_for",
        "Robot.actions",
        "Robot.understands",
        "Robot.vehicle",
    ),
    *("Warehouse.find_stored", "Warehouse.amended", "Warehouse.rules", "Warehouse.with_graph"),
    "Warehouse.with_lanes",
    "Vehicle.",
)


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
                public = (m for m in members(thing) if not f"{name}.{m}".startswith(INTERNAL))
                yield from (f"{path}.{member}" for member in public)
    for message in (Policy, Traffic):
        yield from (f"python {message.__name__}.{member}" for member in members(message))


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
        for method, details in methods.items():
            yield (route := f"route {method.upper()} {path}")
            queries = (each for each in details.get("parameters", ()) if each["in"] == "query")
            yield from (f"{route} ?{each['name']}" for each in queries)
            for body in details.get("requestBody", {}).get("content", {}).values():
                yield from (f"{route} .{field}" for field in body["schema"]["properties"])


def on_a_site():
    """The keys of `wardrop map --json`, and the metrics."""
    facts = report_on_map(ROOT / "launch/maps/racks.map", radius=0.3).as_json()
    yield from (f"json map.{key}" for key in facts)
    status = Status("", "wall", 0, 1, False, [], [], Figures({}, {}, 0, 0, 0, 0, 0, 0, 0))
    source = SimpleNamespace(scene=lambda wish: Scene(True, None, status, None, None))
    yield from (f"metric {each.name} {each.type}" for each in FleetMetrics(source).collect())


def surface():
    lines = [*python_names(), *routes(), *on_a_site(), *commands(typer.main.get_command(app))]
    for message in typing.get_args(ToPlanner | FromPlanner):
        lines += fields("message", message)
    return sorted({*lines, *fields("launch-file", LaunchFile), *fields("json", Summary)})


if __name__ == "__main__":
    print(*surface(), sep="\n")
