"""Making a stream's baseline: given, or learned and then frozen."""

from dataclasses import dataclass

from spc import clock
from spc.charts.plan import ChartPlan, ChartSettings, plan_given, plan_learned
from spc.config import StreamSettings
from spc.store import Connection, measurements
from spc.store.measurements import Values
from spc.store.streams import Stream
from spc.store.versions import Baseline


@dataclass(frozen=True)
class Learning:
    """No baseline yet. The next try starts at `from_seq`."""

    statement: str
    from_seq: int


def new_version(
    stream: Stream, settings: StreamSettings, plan: ChartPlan, learned_from: Values | None, reason: str
) -> Baseline:
    """It charts the values after its own, and none that an earlier version has charted."""
    first, last, n = None, None, None
    if learned_from is not None:
        first, last, n = int(learned_from.seq[0]), int(learned_from.seq[-1]), len(learned_from)
    start_seq = max(stream.charted_seq, last or 0) + 1
    version = (stream.baseline_version or 0) + 1
    return Baseline(
        stream.id, version, start_seq, settings.recipe(), plan.to_json(), first, last, n, reason, clock.now()
    )


def establish(
    connection: Connection, stream: Stream, settings: StreamSettings, earlier: Baseline | None
) -> Baseline | Learning:
    """The baseline that the settings ask for, when `earlier` is missing or was made to another recipe."""
    design = ChartSettings(**settings.chart_design())
    if settings.mu is not None and settings.sigma is not None:
        plan = plan_given(settings.model, settings.mu, settings.sigma, design)
        return new_version(stream, settings, plan, None, "given in the configuration")

    if (
        earlier
        and earlier.first_seq
        and earlier.last_seq
        and earlier.recipe.get("baseline") == settings.baseline
    ):
        # Only the design or the model changed. The same values serve again, so the baseline does not drift.
        values = measurements.between(connection, stream.id, earlier.first_seq, earlier.last_seq).usable(
            settings
        )
        plan = plan_learned(settings.model, values.value, design)
        return new_version(stream, settings, plan, values, "the same values, for changed settings")

    from_seq = stream.chart_state.get("learn_from", 1)
    while len(values := _next_usable(connection, stream, settings, from_seq)) == settings.baseline:
        if values.value.min() < values.value.max():
            plan = plan_learned(settings.model, values.value, design)
            return new_version(stream, settings, plan, values, "learned from the first values")
        from_seq = int(values.seq[-1]) + 1
    statement = f"Learning the baseline: {len(values)} of {settings.baseline} values."
    if from_seq > 1:
        statement = (
            f"No baseline: the first {from_seq - 1:,} values do not vary. Check the gauge, or give mu and sigma. "
            f"Trying again with the next {settings.baseline}."
        )
    return Learning(statement, from_seq)


def _next_usable(connection: Connection, stream: Stream, settings: StreamSettings, from_seq: int) -> Values:
    span = settings.baseline
    while True:
        last_seq = min(from_seq + span - 1, stream.value_count)
        values = measurements.between(connection, stream.id, from_seq, last_seq).usable(settings)
        if len(values) >= settings.baseline or last_seq == stream.value_count:
            return values[: settings.baseline]
        span *= 2
