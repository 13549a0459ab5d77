"""Changes of limits and baseline, as the audit trail tells them."""

from spc.config import StreamSettings
from spc.reporting.baselines import describe_baseline
from spc.store.audit import Entry
from spc.store.versions import Baseline, Limits


def _shown(value: object) -> str:
    return "none" if value in (None, "") else f"{value:.15g}" if isinstance(value, float) else str(value)


def limits_change(stream_id: int, version: int, earlier: Limits | None, settings: StreamSettings) -> Entry:
    if earlier is None:
        told = [
            f"{key} {_shown(value)}" for key, value in settings.limits().items() if value not in (None, "")
        ]
    else:
        told = [
            f"{key} from {_shown(earlier.settings.get(key))} to {_shown(value)}"
            for key, value in settings.limits().items()
            if value != earlier.settings.get(key)
        ]
    return Entry("configuration", "set limits", f"Limits version {version}: {', '.join(told)}.", stream_id)


def baseline_change(baseline: Baseline, unit: str, actor: str) -> Entry:
    detail = f"{describe_baseline(baseline, unit, design=False)} Reason: {baseline.reason}."
    return Entry(actor, "set baseline", detail, baseline.stream_id)
