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

    last_seq = min(stream.value_count, stream.charted_seq + MOST_VALUES_A_STEP)
    stored = measurements.between(connection, stream.id, stream.charted_seq + 1, last_seq)
    values = stored.usable(settings)
    if len(values) < len(stored):
        state["negative"] = state.get("negative", 0) + len(stored) - len(values)
    if state.get("negative"):
        statement += f" {state['negative']:,} negative values, stored before it was configured, are left out."

    step.detection = Detection(stream.id, settings, limits.version)
    step.detection.out_of_spec(values)
    if baseline and len(charted := values[int(values.seq.searchsorted(baseline.start_seq)) :]):
        plan = ChartPlan.from_json(baseline.plan)
        earlier = state.get("charts", {})
        state["charts"] = step.detection.cusums(charted, plan, baseline.version, earlier)
        if settings.alarm_on:
            charted = subgroups.numbered(connection, stream.id, charted, settings)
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


def _renew_baseline(
    connection: Connection,
    step: Step,
    settings: StreamSettings,
    earlier: Baseline | None,
    state: dict[str, Any],
) -> tuple[Baseline | None, str, str]:
    try:
        made = establish(connection, step.stream, settings, earlier)
    except ValueError as error:
        return None, "blocked", f"No charts: {error}"
    if isinstance(made, Learning):
        state["learn_from"] = made.from_seq
        return None, "learning", made.statement
    state.pop("charts", None)
    baseline = made.following(step.stream)
    step.versions.append(baseline)
    step.changes.append(baseline_change(baseline, settings.unit, "spc"))
    step.columns["baseline_version"] = baseline.version
    return baseline, "charting", ""
