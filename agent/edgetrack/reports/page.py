"""The report as one HTML page for an owner to read and print. Each line stands alone: added up, they count twice."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from html import escape
from importlib.resources import files

from edgetrack.config.local_time import DAY, HOUR
from edgetrack.history.records import Kind
from edgetrack.history.source import History, Subject
from edgetrack.reports import columns
from edgetrack.reports.charts import HATCH, Group, bar_chart, heat_table, number
from edgetrack.reports.report import Cell, Query, Report, make_report

# An interval that lacks more than a restart's worth is drawn pale, and kept out of the means where others are whole.
WHOLE_COVERAGE = 0.95
WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
IMBALANCE_DAYS = 31
MAX_NODES_IN_THE_TITLE = 4
_IN_AND_OUT = (("in", "in"), ("out", "out"))
_OTHER_KINDS: dict[Kind, str] = {"area": "Areas", "zone": "Zones", "movement": "Movements"}
_HEADINGS = {"mean_dwell": "mean stay, s", "mean_travel": "mean travel, s", "peak": "most inside"}
_KEY = (
    '<p class="keys"><span class="key missing">not counted</span><span class="key in partial">counted for only part '
    'of the time</span><span class="key unreliable">the line was unreliable</span></p>'
)
_CLOCK_NOTE = "The box's clock was not synchronised for some or all of this time, so the hours may be wrong."


def as_html(history: History, query: Query) -> str:
    hours = make_report(history, replace(query, kind="line", length=HOUR, by_class=False))
    others = [make_report(history, replace(query, kind=kind, length=HOUR, by_class=True)) for kind in _OTHER_KINDS]
    names = sorted({subject.node for report in (hours, *others) for subject in report.cells})
    nodes = ", ".join(names) if len(names) <= MAX_NODES_IN_THE_TITLE else f"{len(names)} boxes"
    title = f"Counts at {nodes}" if nodes else "Counts"
    period = _period(max((hours, *others), key=lambda report: len(report.edges)))
    notes = hours.notes + [_CLOCK_NOTE] * any(cell.clock_unsure for cell in hours.totals.values())
    body = [f"<header><h1>{escape(title)}</h1><p>{escape(period)}</p></header>"]
    body += [f'<p class="note">{escape(note)}</p>' for note in notes]
    if hours.cells:
        body += _lines(history, hours)
    for report in others:
        if report.cells:
            body.append(f"<section><h2>{_OTHER_KINDS[report.query.kind]}</h2>{_totals_table(report)}")
            if report.query.kind == "area":
                days = make_report(history, replace(report.query, length=DAY))
                body += [_imbalance_table(days, area) for area in days.cells]
            body.append("</section>")
    if not any(report.cells for report in (hours, *others)):
        body.append("<p>Nothing is stored for that time.</p>")
    style = (files("edgetrack.reports") / "page.css").read_text("utf-8")
    head = (
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
        "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">"
        f"<title>{escape(title)}</title><style>{style}</style>"
    )
    return "\n".join(
        ["<!doctype html>", f'<html lang="en"><head>{head}</head><body>', HATCH, *body, "</body></html>\n"]
    )


def _lines(history: History, hours: Report) -> list[str]:
    query, calendar = hours.query, hours.query.calendar
    days = make_report(history, replace(query, length=DAY))
    last_day = calendar.day_of(days.edges[-1] - 1)
    fortnight = replace(query, length=DAY, start=calendar.start_of(last_day - timedelta(13)), end=days.edges[-1])
    weeks = make_report(history, fortnight)
    is_whole_days = (days.edges[0], days.edges[-1]) == (hours.edges[0], hours.edges[-1])
    classes = make_report(history, replace(query, length=DAY if is_whole_days else HOUR, by_class=True))
    parts = [_totals_table(hours), _KEY]
    # An hour that lies before `day_starts` belongs to the day before, so that a night stays in one row.
    places = [(calendar.day_of(edge).weekday(), calendar.local(edge).hour) for edge in hours.edges[:-1]]
    clock = [(calendar.day_starts.hour + hour) % 24 for hour in range(24)]
    for subject, cells in hours.cells.items():
        by_hour: dict[int, list[Cell]] = defaultdict(list)
        by_place: dict[tuple[int, int], list[Cell]] = defaultdict(list)
        for place, cell in zip(places, cells, strict=True):
            by_hour[place[1]].append(cell)
            by_place[place].append(cell)
        title = "By hour" if len(days.edges) == 2 and len(cells) <= 24 else "By hour, on average"
        parts += [
            f"<section><h2>{escape(_name(hours, subject))}</h2>",
            bar_chart(title, [_mean(f"{hour:02}", by_hour[hour]) for hour in clock], _IN_AND_OUT),
            bar_chart("By day", [_mean(_day(day), [cell]) for day, cell in _by_day(days, subject)], _IN_AND_OUT),
            heat_table(
                "In, by weekday and hour, on average",
                [f"{hour:02}" for hour in clock],
                [(name, [_mean("", by_place[day, hour]) for hour in clock]) for day, name in enumerate(WEEKDAYS)],
            ),
            _against_the_week_before(_by_day(weeks, subject)),
            _class_table(classes, subject),
            "</section>",
        ]
    return parts


def _by_day(report: Report, subject: Subject) -> list[tuple[date, Cell]]:
    days = [report.query.calendar.day_of(edge) for edge in report.edges[:-1]]
    return list(zip(days, report.cells.get(subject) or [Cell(0, 0, 0, 0, False, False)] * len(days), strict=True))


def _mean(label: str, cells: Sequence[Cell]) -> Group:
    """Time that was not counted must not pull the mean down."""
    whole = [cell for cell in cells if cell.coverage >= WHOLE_COVERAGE]
    used = whole or [cell for cell in cells if cell.coverage]
    if not used:
        return Group(label, (None, None))
    means = sum(cell.first for cell in used) / len(used), sum(cell.second for cell in used) / len(used)
    return Group(label, means, (not whole, not whole), any(cell.unreliable for cell in used))


def _against_the_week_before(fortnight: Sequence[tuple[date, Cell]]) -> str:
    groups, compared = [], []
    for (_, earlier), (day, later) in zip(fortnight[:7], fortnight[7:], strict=False):
        pair = earlier, later
        values = [cell.first if cell.coverage else None for cell in pair]
        is_partial = [cell.coverage < WHOLE_COVERAGE for cell in pair]
        groups.append(Group(_day(day), values, is_partial, earlier.unreliable or later.unreliable))
        compared += [] if any(is_partial) else [pair]
    before, now = (sum(pair[week].first for pair in compared) for week in (0, 1))
    if compared:
        change = f" ({(now - before) / before:+z.0%})" if before else ""
        days = "" if len(compared) == 7 else f", on the {len(compared)} of 7 days that both weeks counted in full"
        verdict = f"{now:,} in, against {before:,} the week before{change}{days}."
    else:
        verdict = "No day was counted in full in both weeks, so there is nothing to compare yet."
    series = (("before", "the week before"), ("in", "the last 7 days"))
    return f"{bar_chart('In, against the week before', groups, series)}<p>{verdict}</p>"


def _totals_table(report: Report) -> str:
    kind = report.query.kind
    return _table(kind, kind, [(_name(report, subject), cell) for subject, cell in report.totals.items()])


def _class_table(report: Report, line: Subject) -> str:
    shares = {subject.label: cell for subject, cell in report.totals.items() if subject[:3] == line[:3]}
    return _table("class", "line", [(label or "none", cell) for label, cell in shares.items()]) if any(shares) else ""


def _imbalance_table(report: Report, area: Subject) -> str:
    return (
        f"<h3>{escape(area.name)}, by day</h3><p>The imbalance is in less out. "
        "For a place that is empty at the end of the day, it is how far that day's counts are off.</p>"
    ) + _table("day", "area", [(_day(day), cell) for day, cell in _by_day(report, area)[-IMBALANCE_DAYS:]])


def _table(corner: str, kind: Kind, rows: Sequence[tuple[str, Cell]]) -> str:
    header = [corner, *(_HEADINGS.get(name, name) for name in columns.FIGURES[kind]), "time counted"]
    lines = ["<tr>" + "".join(f"<th>{escape(name)}</th>" for name in header) + "</tr>"]
    for name, cell in rows:
        mark = ' <span class="key unreliable">unreliable at times</span>' if cell.unreliable else ""
        figures = [*map(number, columns.figures(kind, cell)), f"{cell.coverage:.0%}"]
        lines.append(f"<tr><th>{escape(name)}{mark}</th>{''.join(f'<td>{text}</td>' for text in figures)}</tr>")
    return f'<table class="figures">{"".join(lines)}</table>'


def _name(report: Report, subject: Subject) -> str:
    node = subject.node if any(other.node != subject.node for other in report.cells) else ""
    name = " / ".join(filter(None, (node, subject.camera, subject.name)))
    return f"{name} ({subject.label})" if subject.label else name


def _day(day: date) -> str:
    return f"{WEEKDAYS[day.weekday()]} {day.day} {day:%b}"


def _period(report: Report) -> str:
    def moment(local: datetime) -> str:
        return f"{_day(local.date())} {local:%Y, %H:%M}"

    calendar = report.query.calendar
    bounds = [moment(calendar.local(edge)) for edge in report.edges[:1] + report.edges[-1:]]
    return f"{' to '.join(bounds)} ({calendar.zone})" if bounds else ""
