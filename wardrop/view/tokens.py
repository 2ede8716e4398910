"""Who may use the view, and for what."""

import os
import re
import secrets
import tomllib
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated, Literal, get_args

import msgspec
from msgspec import Meta, Struct

from msgs.codec import explain
from msgs.errors import InputError
from msgs.fields import Name
from planner.text import read_text

TOKEN_VARIABLE, FILE_VARIABLE = "WARDROP_TOKEN", "WARDROP_TOKENS"
FORMAT_VERSION = 1
MAX_FILE_BYTES = 2**20

Right = Literal["look", "submit", "operate"]
RIGHTS: tuple[Right, ...] = get_args(Right)


class Caller(Struct, frozen=True):
    """A token's name and rights. A view with no tokens gives everyone all rights, and no name."""

    name: str | None
    rights: tuple[Right, ...]


ANYONE = Caller(None, RIGHTS)


class Token(Struct, frozen=True, forbid_unknown_fields=True):
    name: Name
    secret: str
    rights: Annotated[tuple[Right, ...], Meta(min_length=1)]

    def __repr__(self) -> str:
        return f"<the token {self.name}>"


class _File(Struct, forbid_unknown_fields=True):
    token: Annotated[list[Token], Meta(min_length=1)]  # with none, the view would be open to all
    version: Annotated[int, Meta(ge=1)] = FORMAT_VERSION


def identify(tokens: Sequence[Token], offered: Iterable[str]) -> Caller | None:
    """Whoever has one of the offered secrets."""
    for offer in offered:
        for token in tokens:
            if secrets.compare_digest(offer.strip().encode(), token.secret.encode()):
                return Caller(token.name, tuple(r for r in RIGHTS if r in token.rights))
    return None


def read_tokens() -> tuple[Token, ...]:
    """Those that the environment gives: one with every right, and a file of named ones."""
    placed: dict[str, Token] = {}
    if secret := os.environ.get(TOKEN_VARIABLE):
        placed[TOKEN_VARIABLE] = Token("admin", secret, RIGHTS)
    if file := os.environ.get(FILE_VARIABLE):
        for number, token in enumerate(_read_file(Path(file))):
            placed[f"{file}: token[{number}]"] = token
    tokens: dict[str, Token] = {}
    for place, token in placed.items():
        secret = token.secret.strip()
        # A browser sends the token as a WebSocket subprotocol, which allows few characters.
        if not re.fullmatch(r"[\w.~-]{16,256}", secret, re.ASCII):
            raise InputError(f"{place} must have 16 to 256 letters, digits or marks of . _ ~ -")
        if token.name == "planner":
            raise InputError(f"{place} cannot be named planner, as the planner's own events are")
        if secret in tokens:
            raise InputError(f"{place} has the same secret as {tokens[secret].name}")
        tokens[secret] = msgspec.structs.replace(token, secret=secret)
    return tuple(tokens.values())


def _read_file(path: Path) -> list[Token]:
    try:
        document = tomllib.loads(read_text(path, MAX_FILE_BYTES))
    except RecursionError:
        raise InputError(f"{path}: nested too deeply") from None
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{path}: not TOML: {error}") from None
    if isinstance(version := document.get("version"), int) and version > FORMAT_VERSION:
        raise InputError(f"{path}: version {version} needs a newer Wardrop")
    try:
        return msgspec.convert(document, _File).token
    except msgspec.ValidationError as error:
        hint = f"; give one or more of {', '.join(RIGHTS)}" if "rights" in str(error) else ""
        raise InputError(f"{path}: {explain(error)}{hint}") from None
