import re
from pathlib import Path

DOCS = Path(__file__).parents[2] / "docs"


def example(page, language, number=0):
    """The page's n-th fenced block of that language. `page` is like "mqtt" or "mqtt.md"."""
    text = (DOCS / page).with_suffix(".md").read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)[number]
