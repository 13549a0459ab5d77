"""The capability report as a PDF."""

import math
from collections.abc import Iterable

from spc import __version__, clock
from spc.reporting import wording
from spc.reporting.content import Report, StreamSection
from spc.reporting.groups import GroupSection, group_page
from spc.reporting.stream_page import stream_page
from spc.reporting.typesetting import typeset


def render_pdf(report: Report, groups: Iterable[GroupSection] = ()) -> bytes:
    """A summary with the worst streams first, then each stream in that order, then the groups."""
    ranked = [(_rank(section), stream_page(section, report.zone)) for section in report.sections]
    ranked.sort(key=lambda pair: pair[0])
    data = {
        "title": report.title,
        "short_title": wording.shortened(report.title, 45),
        "period": _period(report),
        "created": clock.display(report.created, report.zone),
        "zone": str(report.zone),
        "version": __version__,
        "verdicts": {
            key: {"label": label, "meaning": text} for key, (label, text) in wording.VERDICTS.items()
        },
        "glossary": wording.GLOSSARY,
        "streams": [page for _, page in ranked],
        "groups": [group_page(group) for group in groups],
    }
    return typeset("report.typ", data, "pdf")


def _rank(section: StreamSection) -> tuple[int, float, str]:
    """By verdict, then by how far the lower bound lies from the required one."""
    capability = section.capability
    least = capability.cpk if capability.lower_bound is None else capability.lower_bound
    margin = math.inf if least is None else least - capability.min_cpk
    return list(wording.VERDICTS).index(capability.verdict), margin, section.name


def _period(report: Report) -> str:
    since, until = (
        None if t is None else clock.display(t, report.zone) for t in (report.since, report.until)
    )
    if since and until:
        return f"{since} to {until}"
    if since:
        return f"From {since}"
    return f"Up to {until}" if until else "All values"
