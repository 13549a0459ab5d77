"""All SQL. Each module holds the queries of one subject, as functions of a connection."""

from sqlalchemy import Connection

from spc.store.database import Database

__all__ = ["Connection", "Database"]
