"""The named numbers in a calibration file, whichever syntax it has: YAML, XML, JSON or ROS's ost.txt."""

import json
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any
from xml.etree import ElementTree

import numpy as np

from edgetrack.config.text import read_text
from edgetrack.errors import ConfigError
from edgetrackers.arrays import Floats

MAX_BYTES = 1_000_000
# YAML is read slowly, and nested lists more slowly still. A file that keeps every corner of every view has far fewer.
MAX_WORDS, MAX_BRACKETS = 150_000, 20_000
MAX_OST_CAMERAS = 16
KNOWN_FORMATS = "OpenCV YAML or XML, ROS camera_info or ost.txt, KITTI, or a file from `edgetrack calibrate`"
_OST_NAMES = {"distortion": "distortion_coefficients", "rectification": "R", "projection": "P"}


class Entries:
    """Names are compared without case or punctuation, since every tutorial spells them its own way."""

    def __init__(self, path: str, values: Mapping[str, Any]) -> None:
        self.path = path
        self._values = {_plain(name): (name, value) for name, value in values.items()}

    def has(self, *names: str) -> bool:
        return any(_plain(name) in self._values for name in names)

    def text(self, name: str) -> str:
        value = self._values.get(_plain(name), ("", ""))[1]
        return str(value).strip().strip('"') if isinstance(value, str | int | float) else ""

    def numbers(self, names: Iterable[str] | str, *counts: int) -> Floats | None:
        """The first of `names` that is there, which must hold one of `counts` numbers."""
        for name in [names] if isinstance(names, str) else names:
            if _plain(name) in self._values:
                return self._checked(*self._values[_plain(name)], counts)
        return None

    def need(self, names: list[str] | str, *counts: int) -> Floats:
        numbers = self.numbers(names, *counts)
        if numbers is None:
            name = names if isinstance(names, str) else names[0]
            raise ConfigError(f"the calibration {self.path} has no {name}; is it cut short? Copy or make it again")
        return numbers

    def _checked(self, name: str, value: Any, counts: tuple[int, ...]) -> Floats:
        words = _words(value.get("data", "") if isinstance(value, dict) else value)
        for word in words:
            if not _is_number(word):
                raise ConfigError(
                    f"{name} in the calibration {self.path} holds {word[:30]!r}; write finite numbers, as 1.5 or 2e-3"
                )
        if len(words) not in counts:
            raise ConfigError(
                f"{name} in the calibration {self.path} holds {len(words)} numbers, not "
                f"{' or '.join(map(str, counts))}; mend it, with points and not commas for decimals"
            )
        return np.array([float(word) for word in words])


def read_entries(path: str) -> list[Entries]:
    """One set for each camera of an ost.txt, and for any other file one set."""
    text = read_text(path, "the calibration", MAX_BYTES).replace("\u00a0", " ").strip()
    if len(re.findall(r"[^\s,]+", text)) > MAX_WORDS or text.count("[") + text.count("{") > MAX_BRACKETS:
        raise ConfigError(
            f"the calibration {path} has over {MAX_WORDS:,} names and numbers, or over {MAX_BRACKETS:,} lists; "
            "is it the right file?"
        )
    try:
        if re.search(r"(?im)^[ \t]*\[image\]", text):
            return [Entries(path, values) for values in _ost(text)]
        values = _xml(text) if text.startswith("<") else json.loads(text) if text.startswith("{") else _yaml(text)
    except (ValueError, ElementTree.ParseError, RecursionError) as error:
        reason = " ".join(str(error).split())[:160]
        if "\n\t" in text and not text.startswith(("<", "{")):
            reason += "; indent YAML with spaces, not tabs"
        raise ConfigError(f"the calibration {path} cannot be read ({reason}); give {KNOWN_FORMATS}") from None
    if not isinstance(values, dict) or not values:
        raise ConfigError(f"{path} is not a calibration; give {KNOWN_FORMATS}")
    return [Entries(path, values)]


def _yaml(text: str) -> Any:
    import yaml

    # OpenCV's first line is not YAML, and `rostopic echo` ends each message with dashes. Line numbers are kept.
    text = re.sub(r"(?m)^(%YAML.*|---\s*?|\.\.\.\s*?)$", "", text).expandtabs(4)
    if re.search(r"(?m)^P0:?\s", text):  # KITTI's tracking set has no colon after some names.
        text = re.sub(r"(?m)^(\w+) +(?=[-+.\d])", r"\1: ", text)
    try:
        # This loader makes only text, lists and tables, whatever the tags say.
        return yaml.load(text, yaml.BaseLoader)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        raise ValueError(f"line {mark.line + 1}: {getattr(error, 'problem', '')}" if mark else str(error)) from None


def _xml(text: str) -> dict[str, Any]:
    if "<!ENTITY" in text:
        raise ValueError("it defines XML entities")
    root = ElementTree.fromstring(re.sub(r"^<\?xml[^>]*>", "", text))
    return {node.tag: node.findtext("{*}data") or " ".join(node.itertext()) for node in root}


def _ost(text: str) -> list[dict[str, str]]:
    """A name stands on a line of its own, with its numbers below it."""
    cameras: list[dict[str, str]] = []
    size: dict[str, str] = {}
    values, name = size, ""
    for line in (line.partition("#")[0].strip() for line in text.split("\n")):
        if line.lower() == "[image]":
            values = size = {}
        elif line.startswith("["):
            if len(cameras) == MAX_OST_CAMERAS:
                raise ValueError(f"it names more than {MAX_OST_CAMERAS} cameras")
            cameras.append(values := dict(size))
        elif line[:1].isalpha() and not _is_number(line.split()[0], finite=False):
            name = _OST_NAMES.get(line.lower(), line)
        elif line:
            values[name] = f"{values.get(name, '')} {line}"
    if not cameras:
        raise ValueError("it names no camera")
    return cameras


def _words(value: Any) -> list[str]:
    """Of a number, a line of numbers, a list, or a list of rows."""
    rows = value[:20] if isinstance(value, list) else [value]
    cells = [cell for row in rows for cell in (row[:20] if isinstance(row, list) else [row])]
    return " ".join("[...]" if isinstance(cell, list | dict) else str(cell) for cell in cells).split()


def _is_number(word: str, finite: bool = True) -> bool:
    with suppress(ValueError):
        return abs(float(word)) < 1e12 or not finite
    return False


def _plain(name: str) -> str:
    return re.sub(r"[^a-z0-9]", "", str(name).lower())
