"""Charts along a stream's sequence: the values and the CUSUMs."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, tzinfo

import numpy as np
from numpy.typing import NDArray

from spc import clock
from spc.analysis.kept import chosen
from spc.analysis.traces import CusumTrace
from spc.domain.numbers import quantity
from spc.domain.text import shortened, with_unit
from spc.figures import description as d
from spc.figures import svg
from spc.figures.canvas import Canvas
from spc.figures.description import BLUE, GREY, PALE_AMBER, RED
from spc.figures.limits import Limits, each_value, landmarks, limit_marks
from spc.figures.scales import Span, value_span
from spc.labels import cusum_title
from spc.store.tables.events import Event


@dataclass(frozen=True)
class Timeline:
    """The x axis that a stream's charts share: value numbers, with their times where there are any."""

    seq: NDArray[np.int64]
    time: NDArray[np.int64] | None = None
    zone: tzinfo = UTC
    events: Sequence[Event] = ()

    @property
    def span(self) -> Span:
        first, last = int(self.seq[0]), int(self.seq[-1])
        margin = max(0.01 * (last - first), 0.5)
        return Span(first - margin, last + margin)

    def axis(self, dated: bool) -> d.Axis:
        first, last = int(self.seq[0]), int(self.seq[-1])
        rounded = (round(value) for value, _ in self.span.ticks(6, least_step=1))
        places = (first, *(seq for seq in rounded if seq > first + (last - first) / 30))
        label = self._dated if dated and self.time is not None else "{:,}".format
        return d.Axis(self.span, [(seq, label(seq)) for seq in places], "value no.", whole=True, label=label)

    def event_marks(self, *, named: bool = True) -> list[d.Mark]:
        """A line before the first value after each event, or after the last value if none has followed."""
        names: dict[float, dict[str, None]] = {}
        for event in self.events:
            at = (event.seq or int(self.seq[-1]) + 1) - 0.5
            name = shortened(" ".join(event.note.split()), 24) if event.kind == "note" else event.label
            if at in self.span:
                names.setdefault(at, {})[name] = None
        texts = [shortened(", ".join(each), 40) if named else "" for each in names.values()]
        return [d.EventLines(list(names), texts)] if names else []

    def _dated(self, seq: int) -> str:
        row = min(int(np.searchsorted(self.seq, seq)), len(self.seq) - 1)
        # A filter leaves small gaps, in which the next value's time will do.
        if self.time is None or not 0 <= self.seq[row] - seq <= self.span.width / 100:
            return f"{seq:,}"
        return f"{seq:,}\n{clock.display(int(self.time[row]), self.zone)}"


def values_chart(
    timeline: Timeline,
    values: NDArray[np.float64],
    unit: str,
    limits: Limits,
    size: tuple[float, float],
    *,
    excluded: NDArray[np.bool_] | None = None,
    signal: int | None = None,
    onset: int | None = None,
) -> str:
    """The values (at least one) in order, against the limits; for an alarm, with its signal and onset."""
    return values_canvas(timeline, values, unit, limits, size, excluded, signal, onset).svg()


def values_canvas(
    timeline: Timeline,
    values: NDArray[np.float64],
    unit: str,
    limits: Limits,
    size: tuple[float, float],
    excluded: NDArray[np.bool_] | None = None,
    signal: int | None = None,
    onset: int | None = None,
) -> Canvas:
    """`values_chart` while it can still tell where each value stands."""
    figure = values_figure(timeline, values, unit, limits, excluded, signal, onset)
    top, bottom = 15 if signal is None else 26, 13 if timeline.time is None else 21
    return svg.draw(figure, size, top=top, right=svg.MARGIN, bottom=bottom)


def cusum_chart(timeline: Timeline, trace: CusumTrace, size: tuple[float, float]) -> str:
    return svg.draw(cusum_figure(timeline, trace), size, top=14, right=svg.MARGIN, bottom=13).svg()


def values_figure(
    timeline: Timeline,
    values: NDArray[np.float64],
    unit: str,
    limits: Limits,
    excluded: NDArray[np.bool_] | None = None,
    signal: int | None = None,
    onset: int | None = None,
) -> d.Figure:
    seq = timeline.seq
    excluded = np.zeros(len(values), dtype=bool) if excluded is None else excluded
    own = each_value(limits, len(values))
    y = value_span(values if excluded.all() else chosen(values, ~excluded), landmarks(own))
    marks = [] if signal is None else alarm_marks(signal, onset)
    marks += (
        d.series(chosen(seq, ~excluded), chosen(values, ~excluded))
        + limit_marks(seq, own, y)
        + timeline.event_marks()
    )

    legend = []
    beyond = own.outside(values)
    above, below = values > y.high, values < y.low
    least, greatest = (quantity(float(value), spread=y.width) for value in (values.min(), values.max()))
    for rows, symbol, colour, meaning in (
        (beyond & ~(excluded | above | below), "diamond", RED, "beyond a limit"),
        (excluded, "cross", GREY, "excluded"),
        (above & ~excluded, "up", RED, f"off scale, up to {greatest}"),
        (below & ~excluded, "down", RED, f"off scale, down to {least}"),
    ):
        if rows.any():
            marks.append(d.Points(seq[rows], values[rows], symbol, colour))
            legend.append((symbol, colour, meaning))
    title = with_unit("Values in order", unit)
    return d.Figure(title, timeline.axis(dated=True), d.Axis(y, y.ticks(6)), marks, legend)


def cusum_figure(timeline: Timeline, trace: CusumTrace, title: str = "") -> d.Figure:
    """The evidence of a change against its threshold, each signal shaded back to its onset."""
    first, last = timeline.seq[0], timeline.seq[-1]
    rows = slice(*np.searchsorted(trace.seq, [first, last + 1]))
    seq, statistic, threshold = trace.seq[rows], trace.statistic[rows], trace.threshold[rows]
    # How far a signal overshoots says little, and one wild value would flatten the rest.
    y = Span(0, 1.3 * (float(threshold.max(initial=0)) or 1))
    signals, onsets = np.array(trace.signals, dtype=np.int64).reshape(-1, 2).T
    visible = (signals >= first) & (signals <= last)
    signals, onsets = signals[visible], onsets[visible]

    marks: list[d.Mark] = [
        d.Bands(onsets - 0.5, signals + 0.5, PALE_AMBER),
        *timeline.event_marks(named=False),
    ]
    if len(seq):
        steps = np.flatnonzero(np.diff(threshold))
        corners = np.unique(np.concatenate([[0, len(seq) - 1], steps, steps + 1]))
        marks += [
            d.Line(seq, statistic, BLUE, 0.6, long=True),
            d.Line(seq[corners], threshold[corners], RED, 0.8, "dashed"),
            d.MarginLabel(float(threshold[-1]), "threshold", RED),
            d.Points(
                signals, statistic[np.searchsorted(seq, signals).clip(max=len(seq) - 1)], "diamond", RED
            ),
        ]
    legend = []
    if len(signals):
        legend = [
            ("band", PALE_AMBER, "onset to signal"),
            ("diamond", RED, f"signal ({len(signals) + trace.omitted:,})"),
        ]
    outcome = "" if len(signals) else ": no signal" if len(seq) else ": nothing charted yet"
    title = (title or cusum_title(trace.name)) + outcome
    return d.Figure(title, timeline.axis(dated=False), d.Axis(y, y.ticks(4)), marks, legend)


def alarm_marks(signal: int, onset: int | None) -> list[d.Mark]:
    text = f"Alarm at value {signal:,}"
    if onset is None or onset >= signal:
        return [d.Event(signal, text)]
    return [
        d.Bands(np.array([onset]), np.array([signal]), PALE_AMBER),
        d.Event(signal, f"{text}; the change began near {onset:,} (shaded)"),
    ]
