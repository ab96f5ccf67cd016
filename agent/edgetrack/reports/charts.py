"""The charts of the HTML report, as SVG and tables that need no script and can be printed."""

import math
from collections.abc import Sequence
from html import escape
from typing import NamedTuple

_WIDTH, _HEIGHT, _LEFT, _TOP, _FOOT = 820, 170, 46, 16, 24
_LABEL_PITCH = 7.5  # the room for one character under the axis

HATCH = (
    '<svg width="0" height="0" aria-hidden="true" style="position:absolute"><pattern id="hatch" width="6" height="6" '
    'patternUnits="userSpaceOnUse" patternTransform="rotate(45)"><rect width="1.5" height="6" fill="#c4cad2"/>'
    "</pattern></svg>"
)


class Group(NamedTuple):
    """The bars at one place along the axis. None is a bar that was not counted."""

    label: str
    values: Sequence[float | None]
    is_partial: Sequence[bool] = (False, False)
    is_unreliable: bool = False


def number(value: float | None) -> str:
    if value is None:
        return "\u2013"
    return f"{value:,.0f}" if value >= 10 or value == int(value) else f"{value:,.1f}"


def bar_chart(title: str, groups: Sequence[Group], series: Sequence[tuple[str, str]]) -> str:
    """`series` holds a style and a name for each bar of a group."""
    top = _round_up(max((value or 0 for group in groups for value in group.values), default=0))
    plot = _HEIGHT - _TOP - _FOOT
    pitch = (_WIDTH - _LEFT) / max(len(groups), 1)
    bar = min(pitch * 0.8 / len(series), 36)
    marks = []
    for share in (0, 0.5, 1):
        y = _TOP + plot * (1 - share)
        marks.append(f'<line x1="{_LEFT}" x2="{_WIDTH}" y1="{y}" y2="{y}"/>')
        marks.append(f'<text x="{_LEFT - 6}" y="{y + 4}" text-anchor="end">{number(top * share)}</text>')
    label_step = math.ceil(_LABEL_PITCH * (1 + max((len(group.label) for group in groups), default=0)) / pitch)
    for index, group in enumerate(groups):
        middle = _LEFT + (index + 0.5) * pitch
        for place, (value, (style, name)) in enumerate(zip(group.values, series, strict=True)):
            tall = plot if value is None else plot * value / top
            style = "missing" if value is None else f"{style} partial" if group.is_partial[place] else style
            tip = escape(f"{group.label}, {name}: {'not counted' if value is None else number(value)}")
            x, y = middle + (place - len(series) / 2) * bar, _TOP + plot - tall
            size = f'x="{x:.1f}" y="{y:.1f}" width="{bar:.2f}" height="{tall:.1f}"'
            marks.append(f'<rect class="{style}" {size}><title>{tip}</title></rect>')
        if group.is_unreliable:
            marks.append(f'<path class="unreliable" d="M{middle - 4:.1f} 10h8l-4 -8z"><title>unreliable</title></path>')
        if index % label_step == 0 and middle + len(group.label) * _LABEL_PITCH / 2.5 <= _WIDTH:
            marks.append(f'<text x="{middle:.1f}" y="{_HEIGHT - 6}" text-anchor="middle">{escape(group.label)}</text>')
    keys = "".join(f'<span class="key {style}">{escape(name)}</span>' for style, name in series)
    chart = f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="{escape(title)}">{"".join(marks)}</svg>'
    return f'<figure><figcaption><b>{escape(title)}</b>{keys}</figcaption><div class="wide">{chart}</div></figure>'


def heat_table(title: str, header: Sequence[str], rows: Sequence[tuple[str, Sequence[Group]]]) -> str:
    """Each cell is the first value of a group, shaded by its size."""
    most = max((group.values[0] or 0 for _, groups in rows for group in groups), default=0) or 1
    lines = ["<tr><td></td>" + "".join(f"<th>{escape(name)}</th>" for name in header) + "</tr>"]
    for name, groups in rows:
        cells = []
        for group in groups:
            if (value := group.values[0]) is None:
                cells.append('<td class="missing" title="not counted"></td>')
                continue
            style = " ".join(["partial"] * group.is_partial[0] + ["unreliable"] * group.is_unreliable)
            shade = f"background:rgba(11,133,119,{0.62 * value / most:.2f})"
            cells.append(f'<td class="{style}" style="{shade}">{number(value)}</td>')
        lines.append(f"<tr><th>{escape(name)}</th>{''.join(cells)}</tr>")
    table = f'<div class="wide"><table class="heat">{"".join(lines)}</table></div>'
    return f"<figure><figcaption><b>{escape(title)}</b></figcaption>{table}</figure>"


def _round_up(value: float) -> float:
    """To a top of the axis whose half is round too."""
    unit = 10.0 ** math.floor(math.log10(max(value, 2)))
    return next(step * unit for step in (1, 2, 3, 4, 6, 8, 10) if step * unit >= max(value, 2))
