"""The one place that calls Typst."""

import json
import logging
import marshal
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import typst

from spc.config.plant import read_logo
from spc.errors import SpcError
from spc.typesetting.fonts import font_options, font_warning, fonts_for

_TEMPLATES = Path(__file__).parent / "templates"
# Typst's name for each paper size of the configuration.
PAPERS = {"a4": "a4", "letter": "us-letter"}

_MOST_SECONDS = 600
_PROGRAM = """
import marshal, sys
request = marshal.loads(sys.stdin.buffer.read())
sys.path[:] = request["modules"]
import typst
fonts = typst.Fonts(**request["fonts"])
compiler = typst.Compiler(request["template"], font_paths=fonts, sys_inputs=request.pop("inputs"))
compiler.compile(output=request["output"], format="pdf")
"""

Warn = Callable[[str], None]


@dataclass(frozen=True)
class Inputs:
    """What a template is given beside its data."""

    logo: bytes
    warnings: tuple[str, ...] = ()

    def with_data(self, data: str) -> tuple[dict[str, str], str]:
        """As Typst takes them, and the text that needs fonts."""
        texts = {"data": data, "warnings": _as_json(self.warnings)}
        # An SVG logo may hold lettering of its own.
        lettering = self.logo.decode("utf-8", "ignore") if b"<text" in self.logo else ""
        return texts | {"logo": json.dumps(list(self.logo))}, "".join([*texts.values(), lettering])


def log_warning(text: str) -> None:
    logging.getLogger(__name__).warning("%s", text)


def typeset(
    template: str,
    data: object,
    output: Literal["pdf", "png"],
    warn: Warn = log_warning,
    logo: Path | None = None,
) -> bytes:
    """Fill a template. The data travels as JSON, so nothing in it is read as markup.

    What cannot be shown goes to `warn`, and to the template as `warnings`. In a PNG, one point becomes two pixels.
    """
    text = _as_json(data)
    return _compile(template, output, inputs_for(text, warn, logo), text)


def inputs_for(text: str, warn: Warn, logo: Path | None) -> Inputs:
    """For a document with these characters. What cannot be shown goes to `warn`."""
    warnings = list(filter(None, [font_warning(text)]))
    picture = b""
    try:
        picture = _tried_logo(logo) if logo else b""
    except ValueError as error:
        warnings.append(f"The logo is left out: {error}.")
    warnings = json.loads(_as_json(warnings))
    for warning in warnings:
        warn(warning)
    return Inputs(picture, tuple(warnings))


def typeset_apart(template: str, data: object, inputs: Inputs, output: Path) -> None:
    """A PDF from a process of its own, because Typst keeps the memory of the last ten documents."""
    given, letters = inputs.with_data(_as_json(data))
    request = {
        "modules": [*map(str, sys.path)],
        "template": str(_TEMPLATES / template),
        "fonts": font_options(letters),
        "inputs": given,
        "output": str(output),
    }
    try:
        subprocess.run(
            [sys.executable, "-I", "-c", _PROGRAM],
            input=marshal.dumps(request),
            capture_output=True,
            timeout=_MOST_SECONDS,
            check=True,
            # Stopping the service with Ctrl+C must not look like a fault in the report.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except subprocess.TimeoutExpired:
        raise SpcError(f"A part of the PDF took more than {_MOST_SECONDS} seconds to typeset.") from None
    except subprocess.CalledProcessError as error:
        said = error.stderr.decode("utf-8", "replace").strip().rpartition("\n")[2]
        cause = said or "its process was stopped, perhaps for lack of memory"
        raise SpcError(f"A part of the PDF could not be typeset: {cause}") from None


def _as_json(data: object) -> str:
    # A file name in an unknown encoding can hold lone surrogates, which are not text.
    return json.dumps(data, ensure_ascii=False).encode("utf-8", "replace").decode("utf-8")


def _tried_logo(path: Path) -> bytes:
    """The file may have changed since the configuration was read, and some damage shows only in drawing."""
    picture = read_logo(path)
    try:
        _compile("logo.typ", "pdf", Inputs(picture), "null")
    except RuntimeError as error:
        raise ValueError(f"{path} cannot be drawn ({error}); save it again as PNG") from None
    return picture


def _compile(template: str, output: Literal["pdf", "png"], inputs: Inputs, data: str) -> bytes:
    given, letters = inputs.with_data(data)
    compiler = typst.Compiler(_TEMPLATES / template, font_paths=fonts_for(letters), sys_inputs=given)
    document = compiler.compile(format=output, ppi=144)
    assert isinstance(document, bytes)
    return document
