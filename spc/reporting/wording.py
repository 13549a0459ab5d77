"""The report's fixed words and small phrases."""

# Worst first: the order of the summary.
VERDICTS = {
    "not_capable": ("Not capable", "The upper confidence bound of Cpk is below the required value."),
    "inconclusive": ("Inconclusive", "The required Cpk lies between the lower and upper confidence bounds."),
    "insufficient_data": (
        "Insufficient data",
        "There are too few values, or too few distinct ones, to judge.",
    ),
    "no_limits": ("No limits", "There is no specification limit to judge against."),
    "capable": ("Capable", "The lower confidence bound of Cpk reaches the required value."),
}

MODELS = {"folded": "Folded normal", "normal": "Normal"}

CAPABILITY_METHODS = {
    "folded": (
        "The values are sizes without a sign, so a folded normal distribution is fitted by maximum "
        "likelihood; μ and σ are its parameters before folding. Cpk is the distance from the fitted median "
        "to the limit, divided by the distance from the median to the α-point on that side (α is 0.135%); "
        "with two limits the smaller counts. The confidence bounds are one-sided and come from the "
        "likelihood, calibrated by simulation. Expected ppm is the fitted share beyond the limits."
    ),
}

CUSUM_METHOD = (
    "Each CUSUM (Johnson 1963) adds up the log-likelihood ratio of a changed process against the baseline, "
    "signals at its threshold and then restarts from zero. The onset is the first value after it last "
    "stood at zero."
)

GLOSSARY = (
    ("Cpk", "The room to the nearest limit, in units of the process's own spread. Higher is better."),
    ("Lower bound", "The least Cpk that the data support, at the confidence given on the stream's page."),
    ("ppm", "Parts per million beyond a limit: expected from the fit, or observed among the values."),
    ("LSL, USL", "The lower and upper specification limits."),
    ("α-points", "The values that 0.135% of the fitted distribution falls below (α) and above (1−α)."),
    ("CUSUM", "A chart that gathers evidence of a change and signals when it reaches a threshold."),
)

_CUSUMS = {
    "mean": "a rise in the mean",
    "sigma": "a rise in the spread",
    "mean_down": "a fall in the mean",
    "sigma_down": "a fall in the spread",
}
_ALARM_KINDS = {"sigma": "spread", "sigma_down": "spread down"}


def cusum_title(name: str) -> str:
    return f"CUSUM for {_CUSUMS.get(name, name)}"


def alarm_kind(kind: str) -> str:
    return _ALARM_KINDS.get(kind, kind).replace("_", " ").capitalize()


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"


def with_unit(label: str, unit: str) -> str:
    return f"{label} ({shortened(unit, 12)})" if unit else label
