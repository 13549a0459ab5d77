"""Running the charts over new values. Each detector carries on from a small state that is kept as JSON."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spc.alarms.raising import Account, Finding
from spc.charts.control import ControlBasis, watch
from spc.charts.plan import ChartPlan
from spc.charts.recursion import CusumState
from spc.config import StreamSettings
from spc.monitor.accounts import control_account, out_of_spec_account, shift_account
from spc.reporting.controls import control_settings
from spc.store import Connection, measurements
from spc.store.measurements import Values
from spc.store.versions import Baseline

_MOST_VALUES_DIAGNOSED = 10_000


def _live(values: Values, indexes: NDArray[np.intp]) -> NDArray[np.bool_]:
    live: NDArray[np.bool_] = values.flags[indexes] & measurements.HISTORY == 0
    return live


@dataclass
class Detection:
    """One step over one stream's new values."""

    stream_id: int
    settings: StreamSettings
    limits_version: int
    findings: list[Finding] = field(default_factory=list)
    signals: list[tuple[int, str, int, int]] = field(default_factory=list)

    def out_of_spec(self, values: Values) -> None:
        lsl, usl = self.settings.lsl, self.settings.usl
        outside = (values.value < (-np.inf if lsl is None else lsl)) | (
            values.value > (np.inf if usl is None else usl)
        )
        if not outside.any():
            return
        indexes = np.flatnonzero(outside)
        if not len(parts := values[indexes[_live(values, indexes)]]):
            return
        seq, time = int(parts.seq[0]), int(parts.time[0])
        account = out_of_spec_account(float(parts.value[0]), time, self.settings)
        last_seq = int(parts.seq[-1])
        self.findings.append(
            Finding(
                "out_of_spec",
                seq,
                seq,
                time,
                len(parts),
                last_seq,
                self.limits_version,
                None,
                account,
            )
        )

    def cusums(self, values: Values, plan: ChartPlan, version: int, states: dict[str, Any]) -> dict[str, Any]:
        """Returns the states to carry on from."""
        carried = {}
        by_kind = defaultdict(list)
        for name, chart in plan.charts.items():
            state = states.get(name, {})
            run = chart.run(values.value, CusumState(**state.get("cusum", {})))
            # An onset before these values is kept as its seq, since values that were left out leave gaps.
            earlier_onset = state.get("onset_seq", 0)
            onset_now = int(values.seq[-run.state.run]) if 0 < run.state.run <= len(values) else earlier_onset
            carried[name] = {"cusum": dict(vars(run.state)), "onset_seq": onset_now if run.state.run else 0}
            if not run.signals.size:
                continue
            seqs = values.seq[run.signals].tolist()
            onsets = np.where(run.onsets >= 0, values.seq[np.maximum(run.onsets, 0)], earlier_onset).tolist()
            self.signals += [
                (self.stream_id, name, seq, onset) for seq, onset in zip(seqs, onsets, strict=True)
            ]
            for i in np.flatnonzero(_live(values, run.signals)).tolist():
                by_kind[name.partition("_")[0]].append(
                    (seqs[i], onsets[i], int(values.time[run.signals[i]]), name)
                )
        for kind, found in by_kind.items():
            seq, onset_seq, time, name = min(found)
            account = partial(self._shift_account, plan, name, onset_seq, seq)
            self.findings.append(
                Finding(
                    kind,
                    seq,
                    onset_seq,
                    time,
                    len(found),
                    max(found)[0],
                    self.limits_version,
                    version,
                    account,
                )
            )
        return carried

    def controls(self, values: Values, baseline: Baseline, state: dict[str, Any]) -> dict[str, Any]:
        """The Shewhart and EWMA charts that the settings ask to alarm. Returns the state to carry on from."""
        chosen = control_settings(self.settings)
        key = repr((self.settings.alarm_on, chosen))
        earlier = state["watch"] if state.get("settings") == key else {}
        basis = ControlBasis.from_json(baseline.control)
        found, carried = watch(basis, self.settings.alarm_on, chosen, values.value, values.subgroup, earlier)
        by_chart = defaultdict(list)
        for signal in found:
            if not values.flags[signal.index] & measurements.HISTORY:
                by_chart[signal.chart].append(signal)
        for chart, signals in by_chart.items():
            at = values[np.array([signals[0].index, signals[-1].index])]
            (seq, last_seq), time = at.seq.tolist(), int(at.time[0])
            account = control_account(signals[0], time, self.settings)
            self.findings.append(
                Finding(
                    chart,
                    seq,
                    seq,
                    time,
                    len(signals),
                    last_seq,
                    self.limits_version,
                    baseline.version,
                    account,
                )
            )
        return {"settings": key, "watch": carried}

    def _shift_account(
        self, plan: ChartPlan, chart: str, onset_seq: int, seq: int, connection: Connection
    ) -> Account:
        first_seq = max(onset_seq, seq - _MOST_VALUES_DIAGNOSED)
        since_onset = measurements.between(connection, self.stream_id, first_seq, seq).usable(self.settings)
        return shift_account(plan, chart, since_onset, self.settings)
