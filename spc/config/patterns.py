"""Stream name patterns: `*` is any text, `?` any one character, and all else stands for itself."""

from collections.abc import Iterable
from fnmatch import fnmatchcase


def is_pattern(name: str) -> bool:
    return "*" in name or "?" in name


def matches(name: str, patterns: Iterable[str]) -> bool:
    # Names hold brackets, as in "bore [mm]", which fnmatch would take for a set.
    return any(fnmatchcase(name, pattern.replace("[", "[[]")) for pattern in patterns)
