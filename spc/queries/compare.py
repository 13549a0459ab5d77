"""A stored stream compared by a tag, for the page, the command and the API."""

from dataclasses import replace

from spc.analysis.by_tag import TagComparison, compare_by
from spc.analysis.filters import NO_FILTER, Filter, no_such_tag, occurring
from spc.analysis.kept import Kept
from spc.analysis.limits import stream_limits
from spc.config import Config
from spc.domain.periods import ALL_TIME, Period
from spc.errors import FilterError
from spc.store import Connection
from spc.store.tables import measurements, subgroups
from spc.store.tables.streams import Stream

MOST_VALUES = 500_000


def stream_comparison(
    connection: Connection,
    config: Config,
    stream: Stream,
    tag: str,
    period: Period = ALL_TIME,
    where: Filter = NO_FILTER,
) -> TagComparison:
    """Excluded values are left out."""
    tag = tag.strip().lower()
    where.check(connection, [stream])
    settings, note = config.settings_or_fallback(stream.name, stream.described, stream.edited)
    notes = [note] if note else []
    values = measurements.during(connection, stream.id, period, MOST_VALUES)
    if len(values) == MOST_VALUES:
        notes.append(f"Only the latest {MOST_VALUES:,} values are compared. Choose a period to see others.")
    values = where.apply(connection, stream.id, subgroups.numbered(connection, stream.id, values, settings))
    limits = stream_limits(connection, config, stream)
    if found := compare_by(connection, stream.id, Kept.of(values, settings), tag, limits):
        return replace(found, notes=(*notes, *found.notes))
    if tag not in (known := occurring(connection, stream.id, 1, stream.value_count)):
        raise no_such_tag(stream.name, tag, list(known))
    raise FilterError(
        f"None of the chosen values of {stream.name} has a {tag}. Widen the period or the filter."
    )
