"""Where `spc serve` listens."""

from typing import Self

from pydantic import Field, model_validator

from spc.config.fields import ConfigPath, Port, Table


class HttpSettings(Table):
    host: str = Field("127.0.0.1", min_length=1)
    port: Port = 8750
    # PEM files. The key may stand in the certificate's file.
    certificate: ConfigPath | None = None
    key: ConfigPath | None = None

    @model_validator(mode="after")
    def _key_has_certificate(self) -> Self:
        if self.key and not self.certificate:
            raise ValueError("a key needs its certificate; give both, or leave both out")
        return self
