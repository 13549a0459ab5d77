"""Finds the columns that hold the date and the time of day, and the zone that their headers name."""

import re
from zoneinfo import ZoneInfo

from spc.config.read_options import ReadOptions
from spc.errors import SpcError
from spc.formats.batch import LABELS
from spc.formats.cells.time_shapes import shape_of
from spc.formats.table import headers
from spc.formats.table.frame import Column

_UTC = re.compile(
    r"(?:(?<![a-z])|(?<=time)|(?<=stamp)|(?<=date)|(?<=zeit))(?:utc|gmt|zulu)(?:(?![a-z])|(?=time|date|zeit))"
    r" *(?:(?P<sign>[+-]) *(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?)?",
    re.IGNORECASE,
)
# For each unit of a duration, the fewest digits that a Unix time has in it.
_EPOCH_DIGITS = {
    **dict.fromkeys(("s", "sec", "secs", "sek", "seconds", "sekunden"), 9),
    **{"ms": 12, "msec": 12, "us": 15, "μs": 15, "ns": 18},
    **dict.fromkeys(("min", "minutes", "h", "hours", "std"), 99),
}


def zone_named_by(columns: list[Column]) -> ZoneInfo | None:
    """The zone in a header such as "timestamp_utc" or "Time (UTC+1)"."""
    for column in columns:
        if match := _UTC.search(f"{column.header} {column.unit or ''}"):
            hours = int(f"{match['sign']}{match['hours']}") if match["sign"] else 0
            if int(match["minutes"] or 0) or not -12 <= hours <= 14:
                return None
            # These zones' names have the opposite sign.
            return ZoneInfo(f"Etc/GMT{-hours:+}" if hours else "UTC")
    return None


def time_columns(
    columns: list[Column], mapped: dict[str, Column], options: ReadOptions, notes: list[str]
) -> list[Column]:
    """Where only the date or only the time of day is mapped, the other is looked for."""
    given = [mapped[role] for role in ("date", "time") if role in mapped]
    if len(given) == 2 or "" in (options.columns.get("date"), options.columns.get("time")):
        return given
    others = [column for column in columns if column not in mapped.values()]
    if not given:
        return _time_columns(others, notes)
    if given[0].kind == "clock" or (given[0].kind == "number" and _is_day_fraction(given[0])):
        if dates := _time_columns([column for column in others if column.kind != "clock"], []):
            return [dates[0], given[0]]
        raise SpcError(f"the column {given[0].header!r} has no dates. Name theirs with --map date=HEADER.")
    return _time_columns(given + [column for column in others if column.kind == "clock"], []) or given


def _time_columns(columns: list[Column], notes: list[str]) -> list[Column]:
    named = sorted((c for c in columns if c.role == "time"), key=lambda c: headers.rank_of(c.header))
    counts = [c for c in named if c.kind == "number" and _counts_from_an_epoch(c)]
    dates = [c for c in named if c.kind == "date"] + counts
    dates = dates or [c for c in columns if c.kind == "date" and c.role not in (*LABELS, "stream", "value")]
    clocks = [c for c in named if c.kind == "clock" or (c.kind == "number" and _is_day_fraction(c))]
    clocks = clocks or [c for c in columns if c.kind == "clock" and c.role is None]
    if dates:
        full = [c for c in dates if any(map(has_time_of_day, c.cells))]
        return full[:1] or dates[:1] + clocks[:1]
    # Unreadable times are rejected row by row rather than dropped in silence.
    unreadable = [c for c in named if c.kind in ("text", "missing")]
    if named and not unreadable:
        notes.append(f"The column {named[0].header!r} holds no dates, so the values have no time.")
    return unreadable[:1]


def is_moment(cell: str) -> bool:
    return shape_of(cell) is not None


def _is_day_fraction(column: Column) -> bool:
    return column.unit is None and all(cell.strip()[:2] in ("0", "0.", "0,") for cell in column.cells)


def has_time_of_day(cell: str) -> bool:
    shape = shape_of(cell)
    if shape is None:
        return False
    parts = [
        cell[slice(*shape.spans[part])] for part in ("hour", "minute", "fraction") if part in shape.spans
    ]
    return shape.digits("count") > 5 or any(map(int, parts))


def _counts_from_an_epoch(column: Column) -> bool:
    """Under "time [s]", 30000 is the time since the start, and not an Excel day in 1982."""
    unit = column.unit or "".join(re.findall(r"\((.*)\)", column.header[:100]))
    fewest = _EPOCH_DIGITS.get(headers.fold(unit), 0)
    shapes = filter(None, map(shape_of, column.cells))
    moments = sum("count" not in shape.spans or shape.digits("count") >= fewest for shape in shapes)
    return 2 * moments >= len(column.cells)
