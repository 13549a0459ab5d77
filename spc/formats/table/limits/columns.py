"""Finds the columns that hold limits, and the column of values that each belongs to."""

import re
from collections.abc import Iterator

from spc.config.read_options import LIMIT_ROLES, ReadOptions
from spc.formats.table import headers
from spc.formats.table.frame import Column, Layout
from spc.formats.table.limits.words import limits_in, paired_roles, with_leading_minus, word_among

_BREAK = re.compile(r"[\s_.:/]+|(?<=\w)-(?=\w)|(?<=[a-z])(?=[A-Z])")
# Fewer equal cells than this do not show that a column is constant.
_ENOUGH_ROWS = 3


def mark_limit_columns(layout: Layout, columns: list[Column], options: ReadOptions) -> None:
    """Give a limit's role to those of `columns` that hold one."""
    candidates = [
        column for column in columns if column.role in (None, "limit", "name") and _may_hold(column)
    ]
    paired = paired_roles(
        label for column in candidates for label in (column.header, *(end for _, end in _splits(column)))
    )
    words = {column.place: word for column in candidates if (word := word_among(column.header, paired))}
    has_sure = any(word.is_sure for word in words.values())
    owners = {headers.fold(c.name): c for c in layout.columns if c.kind == "number" and c.place not in words}
    for column in candidates:
        if word := words.get(column.place):
            if word.is_sure or _is_constant(layout, column, bool(layout.stream) or has_sure):
                column.role = "limit" if word.role in options.columns else word.role
            continue
        for name, label in _splits(column):
            owner, word = owners.get(headers.fold(name)), word_among(label, paired) if label else None
            if owner and word and (word.is_sure or _is_constant(layout, column, False)):
                column.role = "limit"
                if word.role not in options.columns:
                    owner.limits[word.role] = column


def _splits(column: Column) -> Iterator[tuple[str, str]]:
    """Each way to read a header as a characteristic and a label, as in "Bore USL" or "Nominal_Bore"."""
    for gap in _BREAK.finditer(column.name[:200]):
        first, last = column.name[: gap.start()], column.name[gap.end() :]
        yield from ((first, last), (last, first))


def attach_limit_columns(layout: Layout) -> None:
    """One set of limit columns belongs to the one characteristic; of several, each to the values beside it."""
    limits = [column for column in layout.columns if column.role in LIMIT_ROLES]
    roles = [column.role for column in limits]
    if len(set(roles)) == len(roles):
        owners = [c for c in layout.values if not headers.is_deviation(c.name)] or layout.values
        if len({column.stream for column in owners}) == 1:
            for owner in owners:
                owner.limits |= {column.role or "": column for column in limits}
        return
    measured = [c for c in layout.columns if c in layout.values or (c.kind == "number" and c.role is None)]
    follows = measured[0].place < limits[0].place
    for column in limits:
        beside = [each for each in measured if (each.place < column.place) == follows]
        if beside:
            beside[-1 if follows else 0].limits.setdefault(column.role or "", column)


def _may_hold(column: Column) -> bool:
    return column.kind in ("number", "missing") or any(
        limits_in(cell) or with_leading_minus(cell) for cell in column.cells[:20]
    )


def _is_constant(layout: Layout, column: Column, is_likely: bool) -> bool:
    if not column.cells:
        return is_likely
    names = layout.name_parts
    pairs = {
        (tuple(cells[each.place] for each in names), cells[column.place].strip())
        for cells in layout.sample
        if cells[column.place].strip()
    }
    return len(pairs) == len(dict(pairs)) and (is_likely or len(column.cells) >= _ENOUGH_ROWS)
