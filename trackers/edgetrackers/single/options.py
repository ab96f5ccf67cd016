"""Checks for a tracker's options, which may come straight from a configuration file."""

from collections.abc import Iterable
from numbers import Integral, Real
from typing import SupportsFloat, cast


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool):
        raise ValueError(f"the option {name} must be true or false, not {value!r}")
    return value


def choice(name: str, value: object, choices: Iterable[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"the option {name} must be one of {', '.join(choices)}, not {value!r}")
    return value


def number(name: str, value: object, lowest: float, highest: float) -> float:
    if not _within(value, Real, lowest, highest):
        raise ValueError(f"the option {name} must be a number from {lowest:g} to {highest:g}, not {value!r}")
    return float(cast(SupportsFloat, value))


def whole_number(name: str, value: object, lowest: int, highest: int) -> int:
    if not _within(value, Integral, lowest, highest):
        raise ValueError(f"the option {name} must be a whole number from {lowest} to {highest}, not {value!r}")
    return int(cast(int, value))


def numbers(
    name: str, value: object, count: int, lowest: float, highest: float, *, whole: bool = False
) -> tuple[float, ...]:
    kind, noun = (Integral, "whole numbers") if whole else (Real, "numbers")
    items = tuple(value) if isinstance(value, Iterable) else ()
    if len(items) != count or not all(_within(item, kind, lowest, highest) for item in items):
        raise ValueError(
            f"the option {name} must be {count} {noun}, each from {lowest:g} to {highest:g}, not {value!r}"
        )
    return tuple(map(float, items))


def _within(value: object, kind: type, lowest: float, highest: float) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool) and lowest <= cast(float, value) <= highest
