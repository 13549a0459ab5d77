"""Telling whether two spellings name different units."""

import unicodedata

# Only units that are surely different count, since free text has too many spellings.
_SPELLINGS = (
    "m",
    "cm",
    "mm",
    "μm um mu my micron microns",
    "nm",
    "in inch",
    "mil thou",
    "° deg grad",
    "rad",
    "mrad",
)
_KNOWN = {spelling: spellings for spellings in _SPELLINGS for spelling in spellings.split()}


def differ(one: str | None, other: str | None) -> bool:
    known = {
        _KNOWN.get(unicodedata.normalize("NFKC", unit or "").strip().casefold()) for unit in (one, other)
    }
    return len(known) == 2 and None not in known
