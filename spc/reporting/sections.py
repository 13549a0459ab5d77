"""Gathering what a report says of one stream."""

from typing import Any

import numpy as np

from spc.charts.plan import ChartPlan, ChartSettings, plan_learned
from spc.config import Config, StreamSettings
from spc.errors import SpcError
from spc.reporting.assessment import assess_values, settings_or_default
from spc.reporting.content import AlarmLine, CusumTrace, StreamSection
from spc.reporting.numbers import quantity
from spc.reporting.traces import cusum_traces, trace
from spc.store import Connection, alarms, measurements, versions
from spc.store.measurements import Period, Values
from spc.store.streams import Stream
from spc.store.versions import Baseline


def _design(plan: ChartPlan, recipe: dict[str, Any], unit: str) -> str:
    law = plan.in_control
    false_alarms = (
        f"α₀ = {recipe['alpha0']:g}"
        if recipe["alpha0"]
        else f"one false alarm in {recipe['arl0']:,.0f} values a chart"
    )
    return (
        f"μ {quantity(law.mu, unit, law.sigma)}, σ {quantity(law.sigma, unit)}. Designed for a shift of "
        f"{recipe['mean_shift']:g} σ and a σ ratio of {recipe['sigma_ratio']:g}, with {false_alarms}."
    )


def describe_baseline(baseline: Baseline, unit: str) -> str:
    origin = f"learned from values {baseline.first_seq:,} to {baseline.last_seq:,}" if baseline.n else "given"
    design = _design(ChartPlan.from_json(baseline.plan), baseline.recipe, unit)
    return (
        f"Baseline version {baseline.version}, {origin}, charts from value {baseline.start_seq:,}: {design}"
    )


def _section(values: Values, settings: StreamSettings, **content: Any) -> StreamSection:
    shown = values.usable(settings)
    return StreamSection(
        name=settings.name,
        unit=settings.unit,
        description=settings.description,
        seq=shown.seq,
        time=None if (shown.flags & measurements.UNTIMED).all() else shown.time,
        value=shown.value,
        excluded=np.zeros(len(shown), bool),
        capability=assess_values(values, settings),
        **content,
    )


def stored_section(connection: Connection, config: Config, stream: Stream, period: Period) -> StreamSection:
    try:
        settings, notes = settings_or_default(config, stream)
    except SpcError as error:
        settings, notes = StreamSettings(name=stream.name), (str(error),)
    values = measurements.during(connection, stream.id, period)
    history = versions.baseline_history(connection, stream.id)
    if history:
        notes += ChartPlan.from_json(history[-1].plan).warnings
    if late := int(np.count_nonzero(values.flags & measurements.LATE)):
        notes += (f"{late:,} values arrived late, and stand in the order of their arrival.",)
    if len(values):
        # Each version in force during the period; the last one that began before it, and all later ones.
        begun = sum(baseline.start_seq <= values.seq[0] for baseline in history)
        history = [each for i, each in enumerate(history) if i == 0 or each.start_seq <= values.seq[-1] + 1][
            max(begun - 1, 0) :
        ]
    sentences = [describe_baseline(baseline, settings.unit) for baseline in history[-3:]]
    lines = tuple(
        AlarmLine(
            a.id,
            a.kind,
            a.seq,
            a.time,
            a.state,
            a.summary,
            a.signal_count,
            a.baseline_version,
            a.limits_version,
        )
        for a in alarms.find(connection, stream_id=stream.id, period=period)
    )
    return _section(
        values,
        settings,
        cusums=cusum_traces(connection, stream.id, values[values.seq <= stream.charted_seq], settings.fold),
        alarms=lines,
        baseline=" ".join([*sentences, stream.statement]).strip(),
        limits_version=stream.limits_version if stream.phase != "unconfigured" else None,
        notes=notes,
    )


def standalone_section(values: Values, settings: StreamSettings) -> StreamSection:
    """For values that no database holds. The charts learn from the first of them, as the monitor's would."""
    size = settings.baseline
    cusums: tuple[CusumTrace, ...] = ()
    notes: tuple[str, ...] = ()
    sentence = f"No CUSUM charts: they need more values than the {size} of a baseline."
    if len(values) > size:
        try:
            plan = plan_learned(settings.model, values.value[:size], ChartSettings(**settings.chart_design()))
        except ValueError as error:
            sentence = f"No CUSUM charts. {error}"
        else:
            cusums = tuple(trace(name, chart, values[size:]) for name, chart in plan.charts.items())
            sentence = (
                f"Baseline learned from values 1 to {size}: {_design(plan, settings.recipe(), settings.unit)}"
            )
            notes = plan.warnings
    return _section(values, settings, cusums=cusums, baseline=sentence, notes=notes)
