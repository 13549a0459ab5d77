"""How a job of the service stands."""

from dataclasses import dataclass

MONITORING = "monitoring"
REPORT_MAIL = "report mail"
RECORDING = "recording"  # the job that stores how every job stands


@dataclass(frozen=True)
class JobStatus:
    name: str
    state: str  # ok, late, failing or stopped
    detail: str
    succeeded_at: int | None

    @property
    def in_trouble(self) -> bool:
        return self.state in ("late", "failing")

    def sentence(self) -> str:
        return f"The {self.name} job is {self.state}. {self.detail}".strip()
