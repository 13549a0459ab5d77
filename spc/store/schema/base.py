"""What the tables are built from."""

from typing import Any

from sqlalchemy import (
    BigInteger,
    Column,
    ForeignKey,
    Index,
    Integer,
    MetaData,
    text,
)

metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
    }
)

# Of `id_column`. A number that a person gives is checked against it, since the drivers refuse huge ones.
LARGEST_ID = 2**31 - 1


def id_column() -> Column[int]:
    return Column("id", Integer, primary_key=True)


def wide_id_column() -> Column[int]:
    """For tables that use up numbers quickly. SQLite's own integer key is wide already."""
    return Column("id", BigInteger().with_variant(Integer, "sqlite"), primary_key=True)


def required(name: str, kind: Any, default: Any = None) -> Column[Any]:
    return Column(name, kind, nullable=False, default=default)


def stream_column(*, primary_key: bool = False) -> Column[int]:
    return Column("stream_id", ForeignKey("streams.id"), nullable=False, primary_key=primary_key)


def partial_index(name: str, *columns: str, where: str, unique: bool = False) -> Index:
    return Index(name, *columns, unique=unique, sqlite_where=text(where), postgresql_where=text(where))
