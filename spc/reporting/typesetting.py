"""The one place that calls Typst."""

import json
from functools import cache
from pathlib import Path
from typing import Literal

import matplotlib
import typst

_TEMPLATES = Path(__file__).parent / "templates"


def typeset(template: str, data: object, output: Literal["pdf", "png"]) -> bytes:
    """Fill a template. The data travels as JSON, so nothing in it is read as markup.

    In a PNG, one point becomes two pixels.
    """
    # A file name in an unknown encoding can hold lone surrogates, which are not text.
    text = json.dumps(data, ensure_ascii=False).encode("utf-8", "replace").decode("utf-8")
    compiler = typst.Compiler(_TEMPLATES / template, font_paths=_fonts(), sys_inputs={"data": text})
    document = compiler.compile(format=output, ppi=144)
    assert isinstance(document, bytes)
    return document


@cache
def _fonts() -> typst.Fonts:
    """DejaVu from Matplotlib, and the system's fonts for scripts that DejaVu lacks."""
    bundled = Path(matplotlib.get_data_path()) / "fonts" / "ttf"
    return typst.Fonts(include_system_fonts=True, include_embedded_fonts=False, font_paths=[str(bundled)])
