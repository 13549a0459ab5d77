"""One stream's step: everything that its new values lead to, worked out before anything is written."""

from dataclasses import dataclass, field
from typing import Any

from spc import clock
from spc.charts.plan import ChartPlan
from spc.config import Config, StreamSettings
from spc.errors import SpcError
from spc.monitor.baselines import Learning, establish
from spc.monitor.changes import baseline_change, limits_change
from spc.monitor.detectors import Detection
from spc.monitor.quiet import deadline
from spc.store import Connection, audit, measurements, subgroups
from spc.store.streams import Stream
from spc.store.versions import Baseline, Limits

MOST_VALUES_A_STEP = 200_000


@dataclass
class Step:
    """`columns` are the stream's monitoring columns as they will be. It starts as a step that charts nothing."""

    stream: Stream
    config_digest: str
    columns: dict[str, Any] = field(init=False)
    versions: list[Limits | Baseline] = field(default_factory=list)
    changes: list[audit.Entry] = field(default_factory=list)
    detection: Detection | None = None
    # The last value that the old baseline charts, when a new one is ready to follow it.
    handover_seq: int | None = None

    def __post_init__(self) -> None:
        kept = ("charted_seq", "chart_state", "limits_version", "baseline_version")
        self.columns = {name: getattr(self.stream, name) for name in kept} | {
            "revision": self.stream.revision + 1,
            "seen_count": self.stream.value_count,
            "config_digest": self.config_digest,
            "silent_after": None,
        }

    def ending(self, phase: str, statement: str) -> "Step":
        self.columns |= {"phase": phase, "statement": statement}
        return self


def take_step(
    connection: Connection, config: Config, stream: Stream, limits: Limits | None, baseline: Baseline | None
) -> Step:
    step = Step(stream, config.streams_digest)
    try:
        settings = config.settings_for(stream.name, stream.described)
    except SpcError as error:
        return step.ending("blocked", str(error))
    if settings is None:
        return step.ending("unconfigured", "")

    step.columns["silent_after"] = deadline(stream, settings)
    if limits is None or limits.settings != settings.limits():
        version = (stream.limits_version or 0) + 1
        step.changes.append(limits_change(stream.id, version, limits, settings))
        limits = Limits(stream.id, version, stream.charted_seq + 1, settings.limits(), clock.now())
        step.versions.append(limits)
    state = dict(stream.chart_state)
    phase, statement = "charting", ""
    if baseline is None or baseline.recipe != settings.recipe():
        baseline, phase, statement = _renew_baseline(connection, step, settings, baseline, state)

    cursor = _cursor(stream, baseline, state)
    last_seq = min(stream.value_count, cursor + MOST_VALUES_A_STEP, step.handover_seq or stream.value_count)
    stored = measurements.between(connection, stream.id, cursor + 1, last_seq)
    values = unjudged = stored.usable(settings)
    if judged := state.get("judged_to"):
        stored, unjudged = stored[stored.seq > judged], values[values.seq > judged]
        if last_seq >= judged:
            del state["judged_to"]
    if len(unjudged) < len(stored):
        state["negative"] = state.get("negative", 0) + len(stored) - len(unjudged)
    if state.get("negative"):
        statement += f" {state['negative']:,} negative values, stored before it was configured, are left out."

    step.detection = Detection(stream.id, settings, limits.version)
    step.detection.out_of_spec(unjudged)
    if baseline and len(charted := values[int(values.seq.searchsorted(baseline.start_seq)) :]):
        plan = ChartPlan.from_json(baseline.plan)
        earlier = state.get("charts", {})
        state["charts"] = step.detection.cusums(charted, plan, baseline.version, earlier)
        if settings.alarm_on:
            charted = subgroups.numbered(connection, stream.id, charted, settings)
            if charted.subgroup is None and set(settings.alarm_on) & {"xbar", "range", "stdev"}:
                statement += (
                    " It has no subgroups, so xbar, range and stdev cannot alarm. Give it a subgroup size."
                )
            state["charts"]["control"] = step.detection.controls(
                charted, baseline, earlier.get("control", {})
            )
    step.columns |= {
        "charted_seq": last_seq,
        "seen_count": last_seq,
        "chart_state": state,
        "limits_version": limits.version,
    }
    return step.ending(phase, statement.strip())


def _cursor(stream: Stream, baseline: Baseline | None, state: dict[str, Any]) -> int:
    """Values that come while there are no charts are judged against the limits at once, and charted later."""
    if baseline is None:
        state.setdefault("uncharted_from", stream.charted_seq + 1)
        return stream.charted_seq
    cursor: int = max(state.pop("uncharted_from", stream.charted_seq + 1), baseline.start_seq) - 1
    if cursor >= stream.charted_seq:
        return stream.charted_seq
    state["judged_to"] = max(stream.charted_seq, state.get("judged_to", 0))
    return cursor


def _renew_baseline(
    connection: Connection,
    step: Step,
    settings: StreamSettings,
    earlier: Baseline | None,
    state: dict[str, Any],
) -> tuple[Baseline | None, str, str]:
    """The old baseline keeps charting until its successor begins, unless it is of another model."""
    stand_in = earlier if earlier and earlier.recipe["model"] == settings.model else None
    try:
        made = establish(connection, step.stream, settings, earlier)
    except ValueError as error:
        return stand_in, "blocked", f"No new charts: {error}" if stand_in else f"No charts: {error}"
    if isinstance(made, Learning):
        state["learn_from"] = made.from_seq
        return stand_in, "learning", made.statement
    baseline = made.following(step.stream, state.get("uncharted_from"))
    if stand_in and baseline.start_seq > step.stream.charted_seq + 1:
        step.handover_seq = baseline.start_seq - 1
        return stand_in, "charting", ""
    state.pop("charts", None)
    step.versions.append(baseline)
    step.changes.append(baseline_change(baseline, settings.unit, "spc"))
    step.columns["baseline_version"] = baseline.version
    return baseline, "charting", ""
