"""Parts beyond a specification limit."""

import numpy as np

from spc.alarms.explain import explain_out_of_spec
from spc.alarms.lifecycle import Finding
from spc.monitor.detectors.base import Detection, Detector, Scan
from spc.stored import Json


def _detect(scan: Scan, _: Json) -> Detection:
    values = scan.arrived
    outside = scan.settings.tolerance.outside(values.value)
    if not np.count_nonzero(outside) or not len(parts := values[outside & values.live]):
        return Detection()
    seq, time = int(parts.seq[0]), int(parts.time[0])
    explanation = explain_out_of_spec(float(parts.value[0]), time, scan.settings)
    seqs, versions = parts.seq.tolist(), (scan.limits_version, None)
    return Detection(
        [Finding("out_of_spec", seq, seq, time, len(seqs), seqs[-1], *versions, explanation, bad_parts=seqs)]
    )


DETECTOR = Detector("out_of_spec", _detect, needs_baseline=False)
