"""How to read a file, where the file itself cannot say."""

from typing import Literal

from pydantic import BaseModel, ConfigDict


class ReadOptions(BaseModel):
    """Each key is also an option of `spc import`: `date_order` is `--date-order`."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    stream: str | None = None
    column: str | None = None
    timezone: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: Literal["point", "comma"] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    # Codes that stand for "no reading", such as -99.
    missing: tuple[str | float, ...] = ()
