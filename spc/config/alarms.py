"""Who is told of an alarm besides its first recipients, and when."""

from datetime import timedelta

from pydantic import Field

from spc.config.fields import Addresses, ConfigPath, Duration, Patterns, Table, WebAddress


class AlarmSettings(Table):
    repeat_after: Duration = timedelta(hours=1)
    repeats: int = Field(1, ge=0, le=1000)
    escalate_after: Duration = timedelta(hours=2)
    escalate_to: Addresses = ()


class WebhookSettings(Table):
    name: str = Field(pattern=r"^[\w][\w .-]{0,59}$")
    url: WebAddress = Field(repr=False)
    secret_env: str = "SPC_WEBHOOK_SECRET"
    streams: Patterns = ("*",)
    ca_file: ConfigPath | None = None
