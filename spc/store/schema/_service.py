"""What the service's jobs keep."""

from sqlalchemy import JSON, BigInteger, Column, Integer, LargeBinary, Table, Text, UniqueConstraint

from spc.store.schema.base import id_column, metadata, required

source_health = Table(
    "source_health",
    metadata,
    Column("name", Text, primary_key=True),
    required("state", Text),
    required("detail", Text),
    required("reported_at", BigInteger),
    Column("data_at", BigInteger),
)


# How each job of the service stood when it last reported.
job_health = Table(
    "job_health",
    metadata,
    Column("name", Text, primary_key=True),
    required("state", Text),
    required("detail", Text),
    Column("succeeded_at", BigInteger),
    required("reported_at", BigInteger),
)


# One row: the stream settings that workers chart with.
settings_in_force = Table(
    "settings_in_force",
    metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),
    required("digest", Text),
    required("loaded_at", BigInteger),
    required("used_at", BigInteger),
)


reports = Table(
    "reports",
    metadata,
    id_column(),
    required("title", Text),
    required("file_name", Text),
    Column("schedule", Text),
    Column("since", BigInteger),
    Column("until", BigInteger),
    required("created_at", BigInteger),
    required("streams", JSON),
    required("pdf", LargeBinary),
    UniqueConstraint("schedule", "until"),
)


report_schedules = Table(
    "report_schedules",
    metadata,
    Column("name", Text, primary_key=True),
    required("covered_until", BigInteger),
)
