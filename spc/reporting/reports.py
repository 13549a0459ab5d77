"""Making a report and keeping it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from spc import clock
from spc.config import Config, StreamSettings
from spc.errors import SpcError
from spc.files import safe_name, write_whole
from spc.reporting.content import Report, StreamSection
from spc.reporting.groups import group_sections
from spc.reporting.numbers import index
from spc.reporting.pdf import render_pdf
from spc.reporting.sections import standalone_section, stored_section
from spc.store import Connection, Database, reports
from spc.store.measurements import ALL_TIME, Period, Values
from spc.store.streams import Stream

MAX_STREAMS = 2000
TITLE = "Process capability report"
_WORST_FIRST = ("not_capable", "inconclusive", "insufficient_data", "no_limits", "capable")


@dataclass
class Rendered:
    title: str
    period: Period
    created_at: int
    # One entry a stream, worst first: its verdict, and the versions that were used.
    streams: list[dict[str, Any]] = field(default_factory=list)
    pdf: bytes = b""

    def keep(self, connection: Connection, file_name: str, schedule: str | None = None) -> int:
        content = {
            "title": self.title,
            "created_at": self.created_at,
            "streams": self.streams,
            "pdf": self.pdf,
        }
        return reports.add(connection, **content, **vars(self.period), file_name=file_name, schedule=schedule)


def file_name(name: str, moment: int, config: Config) -> str:
    return f"{safe_name(name)}-{clock.to_datetime(moment, config.zone):%Y-%m-%d-%H%M%S}.pdf"


def render(db: Database, config: Config, chosen: Sequence[Stream], title: str, period: Period) -> Rendered:
    if len(chosen) > MAX_STREAMS:
        raise SpcError(
            f"A report holds at most {MAX_STREAMS:,} streams, not {len(chosen):,}. Name fewer, like 'line1/*'."
        )
    rendered = Rendered(title, period, clock.now())

    def sections() -> Iterator[StreamSection]:
        for stream in chosen:
            with db.read() as connection:
                section = stored_section(connection, config, stream, period)
            found = section.capability
            figure = "" if found.cpk is None else f", Cpk {index(found.cpk)}"
            rendered.streams.append(
                {
                    "stream": stream.name,
                    "verdict": found.verdict,
                    "summary": f"{found.verdict.replace('_', ' ')}{figure} (n = {found.n:,})",
                    "limits_version": stream.limits_version,
                    "baseline_version": stream.baseline_version,
                }
            )
            yield section

    rendered.pdf = render_pdf(
        Report(title, rendered.created_at, config.zone, period.since, period.until, sections()),
        group_sections(db, config, chosen, period),
    )
    rendered.streams.sort(key=lambda line: _WORST_FIRST.index(line["verdict"]))
    return rendered


def make_report(
    db: Database,
    config: Config,
    chosen: Sequence[Stream],
    period: Period = ALL_TIME,
    output: Path | None = None,
) -> Path:
    rendered = render(db, config, chosen, TITLE, period)
    path = output or config.folders.reports / file_name("capability", rendered.created_at, config)
    write_whole(path, rendered.pdf)
    with db.write() as connection:
        rendered.keep(connection, path.name)
    return path


def write_standalone_report(
    values: Values, settings: StreamSettings, rejected: int, zone: ZoneInfo, path: Path
) -> None:
    section = standalone_section(values, settings)
    if rejected:
        section = replace(
            section, notes=(f"Rows of the file that could not be used: {rejected:,}.", *section.notes)
        )
    write_whole(path, render_pdf(Report(TITLE, clock.now(), zone, None, None, [section])))
