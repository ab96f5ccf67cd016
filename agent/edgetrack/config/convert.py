"""From TOML's tables to typed settings, with errors that name the key and its place.

msgspec checks each value. The tables are walked here, because its own errors leave out the names of cameras and lines.
"""

import difflib
import json
import math
import re
import types
import typing
import unicodedata
from collections.abc import Iterable
from functools import cache
from typing import Any, TypeVar

import msgspec

from edgetrack.errors import ConfigError

Table = TypeVar("Table", bound=msgspec.Struct)

_PLAIN_WORDS = {
    "`str`": "text in quotes",
    "`float`": "a number",
    "`int`": "a whole number",
    "`bool`": "true or false",
    "`array`": "a list",
    "`object`": "a table",
}


def convert_table(table: Any, kind: type[Table], place: str = "") -> Table:
    """`place` is the table's dotted name; the top of the file has none."""
    where = f"[{place}]" if place else "the top of the file"
    _need_table(table, place)
    fields = _fields(kind)
    values = {}
    for key, value in table.items():
        if key == kind.__struct_config__.tag_field:
            continue
        if key not in fields:
            raise ConfigError(f"unknown key {key!r} in {where}; the nearest valid one is {nearest(key, fields)!r}")
        values[fields[key].name] = _convert(value, fields[key].type, place_of(place, key))
    for key, field in fields.items():
        if field.required and key not in table:
            raise ConfigError(f"{where} has no {key!r}; add it")
    try:
        return kind(**values)
    except ValueError as error:
        raise ConfigError(f"{where}: {error}") from None


@cache
def _fields(kind: type[msgspec.Struct]) -> dict[str, msgspec.structs.FieldInfo]:
    """Working them out takes longer than converting a table."""
    return {field.encode_name: field for field in msgspec.structs.fields(kind)}


def nearest(word: str, choices: Iterable[str]) -> str:
    return difflib.get_close_matches(word.lower(), list(choices), n=1, cutoff=0)[0]


def place_of(table: str, key: str) -> str:
    """The key's dotted name, as TOML spells it."""
    spelled = key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else json.dumps(key, ensure_ascii=False)
    return f"{table}.{spelled}" if table else spelled


def _convert(value: Any, kind: Any, place: str) -> Any:
    is_union = typing.get_origin(kind) in (types.UnionType, typing.Union)
    options = typing.get_args(kind) if is_union else (kind,)
    if tables := [option for option in options if isinstance(option, type) and issubclass(option, msgspec.Struct)]:
        return convert_table(value, _tagged(value, tables, place), place)
    if typing.get_origin(kind) is dict:
        _need_table(value, place)
        # One spelling for an accent, whichever the editor chose, so that a name keeps its topic and its totals.
        named = {unicodedata.normalize("NFC", name): item for name, item in value.items()}
        if len(named) < len(value):
            raise ConfigError(f"[{place}] holds the same name twice, with its accents encoded in two ways; remove one")
        return {name: _convert(item, typing.get_args(kind)[1], place_of(place, name)) for name, item in named.items()}
    if isinstance(value, float) and not math.isfinite(value):
        raise ConfigError(f"{place} is {value}; give a finite number")
    if isinstance(value, str) and "\0" in value:
        raise ConfigError(f"{place} holds a NUL character; remove it")
    try:
        return msgspec.convert(value, kind)
    except msgspec.ValidationError as error:
        raise ConfigError(f"{place}: {_explain(error, options, place)}") from None


def _tagged(table: Any, kinds: list[type[msgspec.Struct]], place: str) -> type[msgspec.Struct]:
    if len(kinds) == 1:
        return kinds[0]
    _need_table(table, place)
    key = kinds[0].__struct_config__.tag_field
    for kind in kinds:
        if table.get(key) == kind.__struct_config__.tag:
            return kind
    choices = ", ".join(f'"{kind.__struct_config__.tag}"' for kind in kinds)
    raise ConfigError(f"[{place}] needs {key} set to one of {choices}")


def _need_table(value: Any, place: str) -> None:
    if not isinstance(value, dict):
        raise ConfigError(f"{place} must be a table; start it with the line [{place}]")


def _explain(error: msgspec.ValidationError, options: tuple[Any, ...], place: str) -> str:
    if place.endswith(".points"):
        return "write the points as pairs of numbers, such as [[0.1, 0.6], [0.9, 0.6]]"
    for option in options:
        if typing.get_origin(option) is typing.Literal:
            return "choose one of " + ", ".join(json.dumps(choice) for choice in typing.get_args(option))
    text = str(error).split(" - at ")[0].replace(" | null", "").replace("Expected", "expected")
    for code, words in _PLAIN_WORDS.items():
        text = text.replace(code, words)
    return text
