"""Decides, from a table's first rows, what each column is."""

import unicodedata
from collections import Counter

from spc.config.reading import ReadOptions
from spc.errors import SpcError
from spc.ingest.batch import LABELS
from spc.ingest.readers import headers
from spc.ingest.readers.decoding import printable
from spc.ingest.readers.frame import NO_NUMBERS_MEND, WHOLE, Column, Layout, clean_name, frame
from spc.ingest.readers.header_row import kind_of
from spc.ingest.readers.rows import Row
from spc.ingest.readers.time_shapes import shape_of


def listing(names: list[str]) -> str:
    return ", ".join(repr(printable(name[:60])) for name in names[:20]) + (" and more" if names[20:] else "")


def find_layout(head: list[Row], options: ReadOptions, stem: str) -> Layout | None:
    """None for a table without rows of data."""
    layout = frame(head)
    if layout is None:
        return None
    _mend_roles(layout.columns)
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


def _mend_roles(columns: list[Column]) -> None:
    """Some headers have two meanings, and the cells tell which."""
    for column in columns:
        name = headers.fold(column.name)
        if name == "data":  # Polish and Italian for date
            serials = column.kind == "number" and len(columns) > 1 and all(map(_is_moment, column.cells))
            if column.kind == "date" or (serials and not _best(columns, "time")):
                column.role = "time"
        elif column.role == "value" and name != "value" and column.kind == "number" and column.whole:
            # Beside columns with decimals, "measurement" numbers the rows and "result" is pass or fail.
            others = any(
                other.role is None and other.kind == "number" and not other.whole for other in columns
            )
            if others and not _best(columns, "stream"):
                column.role = "counter"
    if not _best(columns, "value"):
        for column in columns:
            if column.role == "stream" and column.kind == "number" and not column.whole:
                column.role = None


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
    if named and not numeric and (not found or headers.fold(named[0].name) == "value"):
        return [min(named, key=lambda column: headers.rank_of(column.header))]
    if layout.stream and len(found) > 1:
        found = [column for column in found if column.cells] or found
    if not found:
        found = [c for c in columns if c.kind == "number" and len(layout.columns) == 1]
    if not found:
        raise SpcError(
            f"line {layout.first_line}: no column of numbers was found under {listing(layout.header)}. "
            f"Name it with --column. {NO_NUMBERS_MEND}"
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
    if column.place or not cells or not all(map(WHOLE.fullmatch, cells)):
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
