"""Records that the database keeps as JSON. Each field states its key, so a Python name can change freely."""

from dataclasses import field, fields
from functools import cache
from typing import Any, TypeAlias, TypeVar

Json: TypeAlias = dict[str, Any]
R = TypeVar("R")


def stored(key: str, **default: Any) -> Any:
    """A dataclass field that is kept under `key`. A released key never changes."""
    return field(metadata={"key": key}, **default)


@cache
def _names(kind: Any) -> dict[str, str]:
    return {each.metadata["key"]: each.name for each in fields(kind)}


def to_json(record: Any) -> Json:
    return {key: getattr(record, name) for key, name in _names(record.__class__).items()}


def from_json(kind: type[R], document: Json) -> R:
    """A key that an earlier release did not write takes its field's default."""
    described: Any = kind
    names = _names(described)
    return kind(**{names[key]: value for key, value in document.items()})
