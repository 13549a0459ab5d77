"""Bringing a database to the current schema."""

from pathlib import Path
from typing import TYPE_CHECKING

from sqlalchemy import Connection, inspect, text

from spc.errors import SpcError
from spc.store import schema

if TYPE_CHECKING:
    from spc.store.database import Database


def migrations_folder() -> Path:
    package = Path(__file__).parent.parent
    # The wheel carries the folder inside the package; a checkout has it at the top.
    return package / "_migrations" if (package / "_migrations").is_dir() else package.parent / "migrations"


def revision(connection: Connection) -> str | None:
    if not inspect(connection).has_table("spc_version"):
        return None
    found: str | None = connection.scalar(text("SELECT version_num FROM spc_version"))
    return found


def ensure_schema(db: "Database") -> None:
    with db.read() as connection:
        if revision(connection) == schema.REVISION:
            return

    # Alembic is slow to import, and needed only here.
    from alembic import command
    from alembic.config import Config
    from alembic.script import ScriptDirectory

    alembic = Config()
    alembic.set_main_option("script_location", str(migrations_folder()).replace("%", "%%"))
    known = {script.revision for script in ScriptDirectory.from_config(alembic).walk_revisions()}
    with db.write() as connection:
        found = revision(connection)
        if found is not None and found not in known:
            raise SpcError(
                f"The database {db.name} has format {found}, from a newer spc; this one reads up to "
                f"{schema.REVISION}. Upgrade spc. The database was not changed."
            )
        if found is None and (
            taken := set(inspect(connection).get_table_names()) & set(schema.metadata.tables)
        ):
            raise SpcError(
                f"The database {db.name} belongs to another program: it has a table {min(taken)!r}. "
                "Give spc a database of its own."
            )
        alembic.attributes["connection"] = connection
        command.upgrade(alembic, "head")
