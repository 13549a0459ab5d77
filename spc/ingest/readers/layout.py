"""Decides, from a table's first rows, what each column is."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass, field

from spc.config.reading import ReadOptions
from spc.errors import SpcError
from spc.ingest.batch import LABELS
from spc.ingest.readers import headers
from spc.ingest.readers.decoding import is_garbled, printable
from spc.ingest.readers.formula import unguard_formula
from spc.ingest.readers.header_row import find_header, holds_data, kind_of, used_width
from spc.ingest.readers.rows import Row
from spc.ingest.readers.time_shapes import shape_of

_WHOLE = re.compile(r"\s*[+-]?\d{1,30}\s*")


@dataclass
class Column:
    place: int
    header: str
    # Its cells in the first rows, without the missing ones.
    cells: list[str]
    role: str | None
    kind: str
    unit: str | None
    # The stream that a column of values fills, where no cell names one.
    stream: str | None = None

    @property
    def name(self) -> str:
        return clean_name(headers.split_unit(self.header)[0])

    @property
    def whole(self) -> bool:
        return all(_WHOLE.fullmatch(cell) for cell in self.cells if kind_of(cell) == "number")


@dataclass
class Layout:
    first_line: int
    width: int
    header: list[str]
    titles: list[list[str]]
    columns: list[Column]
    values: list[Column] = field(default_factory=list)
    # No column, one, or a date and a time of day.
    times: list[Column] = field(default_factory=list)
    stream: Column | None = None
    unit: Column | None = None
    labels: dict[str, Column] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def clean_name(text: str) -> str:
    return unguard_formula(unicodedata.normalize("NFC", text.strip()))


def listing(names: list[str]) -> str:
    return ", ".join(repr(printable(name[:60])) for name in names[:20]) + (" and more" if names[20:] else "")


def find_layout(head: list[Row], options: ReadOptions, stem: str) -> Layout | None:
    """None for a table without rows of data."""
    layout = _frame(head)
    if layout is None:
        return None
    chosen = _chosen(layout, options.column) if options.column else None
    free = [column for column in layout.columns if column is not chosen]
    layout.times = _time_columns(free, layout.notes)
    free = [column for column in free if column not in layout.times]
    layout.stream, layout.unit = _best(free, "stream"), _best(free, "unit")
    layout.values = [chosen] if chosen else _value_columns(layout, free)
    free = [column for column in free if column not in layout.values]
    layout.labels = {label: column for label in LABELS if (column := _best(free, label))}
    if len(layout.values) == 1 and layout.stream is None:
        texts = [column for column in free if column.kind == "text"]
        if not layout.header:
            layout.stream = texts[0] if len(texts) == 1 else None
        elif layout.values[0].role == "value":
            layout.stream = _best(free, "name")
    _name_streams(layout, options.stream, stem)

    used = [layout.stream, layout.unit, *layout.labels.values()]
    ignored = [c.header or f"column {c.place + 1}" for c in free if c not in used and (c.header or c.cells)]
    if ignored:
        layout.notes.append(f"Ignored columns: {listing(ignored)}.")
    return layout


def _frame(head: list[Row]) -> Layout | None:
    """Part the first rows into titles, header, units and data."""
    place = find_header(head)
    units: list[str] = []
    notes = []
    if place is None:
        start = next((index for index, row in enumerate(head) if holds_data(row.cells)), len(head))
        titles, header, body = head[:start], [], head[start:]
        if not body:
            return None
        first_line = body[0].line
        width = Counter(len(row.cells) for row in body if holds_data(row.cells)).most_common(1)[0][0]
    else:
        titles, header, body = head[:place], [cell.strip() for cell in head[place].cells], head[place + 1 :]
        last, width = head[place], len(header)
        if is_garbled("".join(header)):
            raise SpcError(f"line {last.line}: the header has bytes that are not text. Give --encoding.")
        if body and not holds_data(body[0].cells) and headers.is_units_row(body[0].cells):
            last, units, body = body[0], body[0].cells, body[1:]
        if not body:
            return None
        first_line = last.line + 1 + len(re.findall(r"\r\n?|\n", " ".join(last.cells)))
    if titles:
        notes.append(f"The table starts on line {head[len(titles)].line}; the lines above it were not read.")

    rows = [row.cells for row in body if len(row.cells) >= width >= used_width(row.cells)]
    rows = [cells for cells in rows if holds_data(cells)] or rows
    rows = [cells for cells in rows if not headers.is_summary(cells[0])] or rows
    columns = [
        _column(index, header[index] if header else "", [cells[index] for cells in rows], units)
        for index in range(used_width(header) or width)
    ]
    return Layout(first_line, width, header, [row.cells for row in titles], columns, notes=notes)


def _column(place: int, header: str, cells: list[str], units: list[str]) -> Column:
    cells = [cell for cell in cells if kind_of(cell) != "missing"]
    kinds = Counter(map(kind_of, cells))
    # Many bad cells do not make a column text: they are rejected aloud, where a text column is passed over.
    texts = kinds.pop("text", 0)
    kind = (
        kinds.most_common(1)[0][0] if kinds and 3 * kinds.total() >= texts else "text" if cells else "missing"
    )
    role = headers.role_of(header)
    if headers.fold(header) == "data" and kind == "date":
        role = "time"  # Polish and Italian
    unit = headers.split_unit(header)[1] or (headers.unit_in(units[place]) if place < len(units) else None)
    if unit and (headers.role_of(unit) == "unit" or is_garbled(unit)):
        unit = None
    return Column(place, header, cells, role, kind, unit)


def _best(columns: list[Column], role: str) -> Column | None:
    found = [column for column in columns if column.role == role]
    return min(found, key=lambda column: headers.rank_of(column.header), default=None)


def _chosen(layout: Layout, wanted: str) -> Column:
    for spell in (str.strip, str.casefold, headers.fold):
        found = [c for c in layout.columns if spell(wanted) in (spell(c.header), spell(c.name)) and c.header]
        if len(found) == 1:
            return found[0]
        if found:
            raise SpcError(f"several columns are called {wanted!r}. Give --column the number of one, from 1.")
    if wanted in (numbers := [str(column.place + 1) for column in layout.columns]):
        return layout.columns[numbers.index(wanted)]
    have = listing(layout.header) if layout.header else f"numbered 1 to {layout.width}"
    raise SpcError(f"there is no column {wanted!r}. Give --column one of the columns: {have}.")


def _time_columns(columns: list[Column], notes: list[str]) -> list[Column]:
    named = sorted((c for c in columns if c.role == "time"), key=lambda c: headers.rank_of(c.header))
    counts = [c for c in named if c.kind == "number" and 2 * sum(map(_is_moment, c.cells)) >= len(c.cells)]
    dates = [c for c in named if c.kind == "date"] + counts
    dates = dates or [c for c in columns if c.kind == "date" and c.role not in (*LABELS, "stream", "value")]
    clocks = [c for c in named if c.kind == "clock" or (c.kind == "number" and _is_day_fraction(c))]
    clocks = clocks or [c for c in columns if c.kind == "clock" and c.role is None]
    if dates:
        full = [c for c in dates if any(map(_has_time_of_day, c.cells))]
        return full[:1] or dates[:1] + clocks[:1]
    # Unreadable times are rejected row by row rather than dropped in silence.
    unreadable = [c for c in named if c.kind in ("text", "missing")]
    if named and not unreadable:
        notes.append(f"The column {named[0].header!r} holds no dates, so the values have no time.")
    return unreadable[:1]


def _is_moment(cell: str) -> bool:
    return shape_of(cell) is not None


def _is_day_fraction(column: Column) -> bool:
    return column.unit is None and all(cell.strip()[:2] in ("0", "0.", "0,") for cell in column.cells)


def _has_time_of_day(cell: str) -> bool:
    shape = shape_of(cell)
    if shape is None:
        return False
    parts = [
        cell[slice(*shape.spans[part])] for part in ("hour", "minute", "fraction") if part in shape.spans
    ]
    return shape.digits("count") > 5 or any(map(int, parts))


def _value_columns(layout: Layout, columns: list[Column]) -> list[Column]:
    named = [c for c in columns if c.role == "value"]
    numeric = [c for c in named if c.kind == "number"]
    if numeric and (len(numeric) == 1 or layout.stream):
        return [min(numeric, key=lambda column: headers.rank_of(column.header))]
    found = [column for column in columns if _is_characteristic(column)]
    if len(found) > 1 and _counts_rows(found[0]) and (layout.header or not found[1].whole):
        found = found[1:]
    if named and not numeric and (layout.stream or not found or headers.fold(named[0].name) == "value"):
        return [min(named, key=lambda column: headers.rank_of(column.header))]
    if layout.stream and len(found) > 1:
        found = [column for column in found if column.cells] or found
    if not found:
        found = [c for c in columns if c.kind == "number" and len(layout.columns) == 1]
    if not found:
        raise SpcError(
            f"line {layout.first_line}: no column of numbers was found under {listing(layout.header)}. "
            "Name it with --column, or give --delimiter if the cells were not told apart."
        )
    if len(found) > 1 and not layout.header:
        raise SpcError(
            f"line {layout.first_line}: there are several columns of numbers and no header; a decimal comma "
            "may have split them. Add a header, or give --column the number of one, from 1."
        )
    if len(found) > 1 and layout.stream:
        raise SpcError(
            f"the values may be in any of {listing([c.header for c in found])}. Name one with --column."
        )
    return found


def _is_characteristic(column: Column) -> bool:
    if column.kind == "missing":
        return column.role is None and bool(column.header)
    if column.kind != "number":
        return False
    # With decimals, "ID" is an inner diameter and "charge" a load.
    if column.role in ("id", "counter") or headers.fold(column.name) == "charge":
        return not column.whole
    return column.role in (None, "value")


def _counts_rows(column: Column) -> bool:
    cells = [cell for cell in column.cells if kind_of(cell) == "number"]
    if column.place or not cells or not all(map(_WHOLE.fullmatch, cells)):
        return False
    numbers = sorted(map(int, cells))
    counting = numbers == list(range(numbers[0], numbers[0] + len(numbers)))
    in_order = list(map(int, cells)) in (numbers, numbers[::-1])
    return not column.header or (counting and in_order and len(numbers) >= (3 if numbers[0] <= 1 else 8))


def _name_streams(layout: Layout, given: str | None, stem: str) -> None:
    if layout.stream:
        layout.values[0].stream = given
    elif len(layout.values) == 1:
        column = layout.values[0]
        generic = column.role == "value" or not column.name
        column.stream = given or (unicodedata.normalize("NFC", printable(stem)) if generic else column.name)
    else:
        bare = Counter(column.name for column in layout.values)
        taken: set[str] = set()
        for column in layout.values:
            name = column.name if bare[column.name] == 1 else clean_name(column.header)
            if not name or name in taken:
                name = f"{name} (column {column.place + 1})" if name else f"column {column.place + 1}"
                layout.notes.append(f"A column without a name of its own was read as {name!r}.")
            taken.add(name)
            column.stream = f"{given.rstrip('/')}/{name}" if given else name
