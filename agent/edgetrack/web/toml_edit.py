"""Changing one camera's shapes and hints in the text of a configuration, and leaving every other character where it is.

The text is edited a statement at a time. As a whole document tomlkit counts a comment as part of the table above it,
so deleting a line would take the next table's comment along, and adding one would part the two.
"""

import re
import tomllib
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import tomlkit
from tomlkit.items import Array, Item

from edgetrack.config.toml_text import statements

Keys = tuple[str, ...]
Tables = dict[str, Any]

_PART = r"""(?:[\w-]+|"(?:[^"\\]|\\.)*"|'[^']*')"""
_KEY = re.compile(rf"[ \t]*(\[?)[ \t]*({_PART}(?:[ \t]*\.[ \t]*{_PART})*)")
_SHAPE_DEPTH = 4  # cameras.door.lines.entry


@dataclass(frozen=True)
class Change:
    """What a shape is to be. `was` is its old name; a new one has none."""

    points: list[list[float]]
    was: str | None = None
    settings: Tables = field(default_factory=dict)  # its other keys that change; None removes one


# By group ("lines", "zones", "masks") and then by name. A shape that is left out is deleted.
Changes = Mapping[str, Mapping[str, Change]]


@dataclass
class _Statement:
    """A header, a key with its value, or else a comment or an empty line, which has no `keys`."""

    text: str
    table: Keys = ()  # the table that a key stands in; none for a header
    keys: Keys = ()  # from the top of the file
    is_header: bool = False


def rewrite(text: str, camera: str, changes: Changes, hints: Tables | None = None) -> str:
    """`text`, which is valid TOML with \\n line ends, with the camera's shapes changed, and its own keys in `hints`."""
    before, wanted = _load(text), _load(text)
    tables = wanted["cameras"][camera] = _with_keys(wanted["cameras"][camera], hints or {})
    for group, shapes in changes.items():
        old = tables.get(group, {})
        if shapes or old:
            tables[group] = {
                name: _with_keys(old.get(new.was, {}), {"points": new.points} | new.settings)
                for name, new in shapes.items()
            }

    kept: list[_Statement] = []
    emptied = False
    for statement in _statements(text if text.endswith("\n") else text + "\n"):
        keys = _renamed(statement.keys, camera, changes)
        if keys and _find(wanted, keys) is None:
            keys = None
        doubles_a_gap = emptied and not statement.text.strip() and (not kept or not kept[-1].text.strip())
        emptied = keys is None
        if keys is not None and not doubles_a_gap:
            kept.append(_updated(statement, keys, before, wanted))
    while emptied and not kept[-1].text.strip():
        kept.pop()

    present = _load("".join(statement.text for statement in kept))["cameras"][camera]
    _add_keys(kept, ("cameras", camera), {key: tables.get(key) for key in hints or {} if key not in present})
    for group, shapes in changes.items():
        for name in shapes:
            keys = ("cameras", camera, group, name)
            if written := present.get(group, {}).get(name):
                _add_keys(kept, keys, {key: value for key, value in tables[group][name].items() if key not in written})
            else:
                kept.insert(_place_for(keys, kept), _Statement("\n" + table_text(keys, tables[group][name]), (), keys))
    return "".join(statement.text for statement in kept)


def table_text(keys: Keys, table: Tables) -> str:
    rows = [f"{_spell((key,))} = {_item(value).as_string()}\n" for key, value in table.items()]
    return f"[{_spell(keys)}]\n" + "".join(rows)


def _with_keys(table: Tables, changes: Tables) -> Tables:
    return {key: value for key, value in (table | changes).items() if value is not None}


def _add_keys(statements: list[_Statement], table: Keys, values: Tables) -> None:
    """Each goes under the table's last key, and is spelled as that one is: under a header, or with dots."""
    for key, value in _with_keys({}, values).items():
        place = max(index for index, each in enumerate(statements) if each.keys[:-1] == table and not each.is_header)
        last, keys = statements[place], (*table, key)
        indent = last.text.removesuffix(last.text.lstrip(" \t"))
        text = f"{indent}{_spell(keys[len(last.table) :])} = {_item(value).as_string()}\n"
        statements.insert(place + 1, _Statement(text, last.table, keys))


def _statements(text: str) -> Iterator[_Statement]:
    table: Keys = ()
    for statement in statements(text):
        if (match := _KEY.match(statement)) is None:
            yield _Statement(statement)
        elif match[1]:
            table = _parts(match[2])
            yield _Statement(statement, (), table, is_header=True)
        else:
            yield _Statement(statement, table, table + _parts(match[2]))


def _renamed(keys: Keys, camera: str, changes: Changes) -> Keys | None:
    """Where `keys` lead after the changes; None if what they led to is deleted."""
    if len(keys) < _SHAPE_DEPTH or keys[:2] != ("cameras", camera) or keys[2] not in changes:
        return keys
    names = [name for name, change in changes[keys[2]].items() if change.was == keys[3]]
    return (*keys[:3], names[0], *keys[_SHAPE_DEPTH:]) if names else None


def _updated(statement: _Statement, keys: Keys, before: Tables, wanted: Tables) -> _Statement:
    if (match := _KEY.match(statement.text)) is None:
        return statement
    indent, key, rest = statement.text[: match.start(2)], match[2], statement.text[match.end(2) :]
    depth = len(statement.table)
    if keys[depth:] != statement.keys[depth:]:
        key = _spell(keys[depth:])
    if not statement.is_header and (value := _find(wanted, keys)) != _find(before, statement.keys):
        document = tomlkit.parse("key" + rest)
        if isinstance(array := document["key"], Array):
            _refill(array, value)
        else:
            document["key"] = _item(value)
        rest = document.as_string().removeprefix("key")
    return _Statement(indent + key + rest, keys[:depth], keys, statement.is_header)


def _refill(array: Array, values: list[Any]) -> None:
    """In place, to keep the layout and the comments of points that are written one a line."""
    while len(array) > len(values):
        array.pop()
    for index, value in enumerate(values):
        if index == len(array):
            array.append(value)
        elif array[index] != value:
            array[index] = value


def _place_for(keys: Keys, statements: list[_Statement]) -> int:
    """The index at which the table `keys` goes: at the end of the last table that holds its nearest kin."""
    for depth in (3, 2):
        kin = [index for index, statement in enumerate(statements) if statement.keys[:depth] == keys[:depth]]
        if kin:
            break
    place = kin[-1] + 1
    for index in range(place, len(statements)):
        statement = statements[index]
        if statement.is_header:
            break
        # A comment straight under a key, such as a setting that is switched off, stays with that key's table.
        if statement.keys or (index == place and statement.text.strip() and not _heads_a_table(statements, index)):
            place = index + 1
    return place


def _heads_a_table(statements: list[_Statement], index: int) -> bool:
    following = (statement for statement in statements[index:] if statement.keys or not statement.text.strip())
    return next(following, _Statement("")).is_header


def _load(text: str) -> Tables:
    def normalised(table: Tables) -> Tables:  # as the loader does to names
        return {
            unicodedata.normalize("NFC", key): normalised(value) if isinstance(value, dict) else value
            for key, value in table.items()
        }

    return normalised(tomllib.loads(text))


def _parts(key: str) -> Keys:
    parts, table = [], _load(f"[{key}]")
    while table:
        ((part, table),) = table.items()
        parts.append(part)
    return tuple(parts)


def _find(tables: Any, keys: Keys) -> Any:
    """None if there is no such key."""
    for key in keys:
        if key not in tables:
            return None
        tables = tables[key]
    return tables


def _spell(keys: Keys) -> str:
    return ".".join(tomlkit.key(key).as_string() for key in keys)


def _item(value: Any) -> Item:
    if not isinstance(value, dict):
        item: Item = tomlkit.item(value)
        return item
    table = tomlkit.inline_table()
    table.update({key: _item(inner) for key, inner in value.items()})
    return table
