"""A Shewhart, EWMA or Cpk chart, with the rules broken at its points."""

import numpy as np

from spc.analysis.control_traces import ControlTrace
from spc.domain.numbers import quantity
from spc.domain.text import with_unit
from spc.figures import description as d
from spc.figures import svg
from spc.figures.description import GREY, RED
from spc.figures.scales import value_span
from spc.figures.series import Timeline
from spc.labels import COUNT_CHARTS, chart_title

_MOST_LABELS = 500  # candidates; far fewer have room


def control_chart(timeline: Timeline, trace: ControlTrace, unit: str, size: tuple[float, float]) -> str:
    return svg.draw(control_figure(timeline, trace, unit), size, top=20, right=svg.MARGIN, bottom=13).svg()


def control_figure(timeline: Timeline, trace: ControlTrace, unit: str) -> d.Figure:
    """The points (at least one) between their limits. The margin gives the latest usual limits."""
    y = value_span(np.concatenate([trace.points, trace.lower, trace.upper]), (), trace.typical)
    marks = d.series(trace.seq, trace.points) + timeline.event_marks()

    # An unfinished or short last subgroup has limits that speak for no other point.
    repeated = np.flatnonzero(np.diff(trace.upper) == 0)
    usual = repeated[-1] if len(repeated) else -1
    for name, line in (("LCL", trace.lower), ("CL", trace.centre), ("UCL", trace.upper)):
        colour, value = GREY if name == "CL" else RED, float(line[usual])
        label = f"{name} {quantity(value, spread=min(y.width / 3, 10 * abs(value)))}"
        marks.append(d.Steps(trace.seq, line, colour, "solid" if name == "CL" else "dashed"))
        marks.append(d.MarginLabel(value, label, colour))

    legend = [("diamond", RED, f"rule broken ({trace.broken_count:,})")] if trace.broken else []
    title = with_unit(chart_title(trace.name), "" if trace.name in ("cpk", *COUNT_CHARTS) else unit)
    title += "" if trace.broken else ": no rule broken"
    return d.Figure(title, timeline.axis(dated=False), d.Axis(y, y.ticks(5)), marks + _flags(trace), legend)


def _flags(trace: ControlTrace) -> list[d.Mark]:
    """Every flagged point, with its rule numbers. The points with the most rules are labelled first."""
    seq = np.array([seq for seq, _ in trace.broken], dtype=np.int64)
    points = trace.points[np.searchsorted(trace.seq, seq)]
    candidates = range(0, len(seq), len(seq) // _MOST_LABELS + 1)
    labelled = sorted(candidates, key=lambda i: -len(trace.broken[i][1]))
    texts = [",".join(map(str, trace.broken[i][1])) for i in labelled]
    order = np.array([*labelled, *sorted(set(range(len(seq))) - set(labelled))], dtype=np.intp)
    return [d.Points(seq, points, "diamond", RED), d.PointLabels(seq[order], points[order], texts, RED)]
