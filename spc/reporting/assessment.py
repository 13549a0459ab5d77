"""Capability of stored values."""

from dataclasses import replace
from typing import Any

from spc.capability import Capability, assess
from spc.config import Config, StreamSettings
from spc.reporting.numbers import index, ppm, quantity
from spc.store import Database, measurements, streams
from spc.store.measurements import ALL_TIME, Period, Values
from spc.store.streams import Stream

UNCONFIGURED = "This stream is not configured. Give it a [[stream]] table with its model and limits."


def assess_values(values: Values, settings: StreamSettings) -> Capability:
    usable = values.usable(settings)
    capability = assess(usable.value, settings.model, settings.lsl, settings.usl, settings.min_cpk)
    if left_out := len(values) - len(usable):
        warning = f"{left_out:,} negative values are left out, since the {settings.model} model has no sign."
        return replace(capability, warnings=(warning, *capability.warnings))
    return capability


def settings_or_default(config: Config, stream: Stream) -> tuple[StreamSettings, tuple[str, ...]]:
    """A stream's settings, or the defaults and a note that says so."""
    if settings := config.settings_for(stream.name, stream.described):
        return settings, ()
    return StreamSettings(name=stream.name, **stream.described), (UNCONFIGURED,)


def stream_capability(
    db: Database, config: Config, name: str, period: Period = ALL_TIME, last: int | None = None
) -> tuple[Capability, StreamSettings]:
    with db.read() as connection:
        stream = streams.named(connection, name)
        values = measurements.during(connection, stream.id, period, last)
    settings, notes = settings_or_default(config, stream)
    capability = assess_values(values, settings)
    return replace(capability, warnings=(*notes, *capability.warnings)), settings


def as_document(capability: Capability) -> dict[str, Any]:
    names = (
        *("n", "model", "cpk", "lower_bound", "upper_bound", "confidence", "ppm", "observed_ppm", "verdict"),
        *("mu", "sigma", "median", "alpha_points", "lsl", "usl", "min_cpk", "statement", "warnings"),
    )
    return {name: getattr(capability, name) for name in names}


def facts(found: Capability, unit: str) -> list[tuple[str, str]]:
    """The figures that there are, labelled for a reader."""
    rows = [("Values", f"{found.n:,}")]
    limits = [
        (side, limit) for side, limit in (("lower", found.lsl), ("upper", found.usl)) if limit is not None
    ]
    rows.append(
        ("Limits", ", ".join(f"{side} {limit:.15g} {unit}".strip() for side, limit in limits) or "none")
    )
    if found.distribution is None or found.alpha_points is None:
        return rows
    spread = found.distribution.std()
    rows.append(
        (
            "Model",
            f"{found.model}, μ {quantity(found.mu, unit, spread / 100)}, σ {quantity(found.sigma, unit, spread / 100)}",
        )
    )
    rows.append(("α-points", " to ".join(quantity(point, unit, spread) for point in found.alpha_points)))
    if found.cpk is not None:
        rows.append(("Cpk", f"{found.cpk:.4f}, required {found.min_cpk:g}"))
    if found.lower_bound is not None:
        low, high = (index(bound, found.min_cpk) for bound in (found.lower_bound, found.upper_bound))
        rows.append(
            ("Bounds", f"at least {low}, at most {high}, each with {found.confidence:.0%} confidence")
        )
    if found.ppm is not None:
        rows.append(("Out of limits", f"{ppm(found.ppm)} expected, {ppm(found.observed_ppm)} observed"))
    return rows
