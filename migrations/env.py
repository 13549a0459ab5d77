"""Runs migrations inside the caller's transaction, so that a failed upgrade changes nothing."""

from alembic import context

from spc.store.schema import metadata

context.configure(
    connection=context.config.attributes["connection"],
    target_metadata=metadata,
    version_table="spc_version",
    transactional_ddl=True,
)
context.run_migrations()
