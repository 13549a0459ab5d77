"""The second format."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("audit", sa.Column("fields", sa.JSON(), nullable=True))
    op.add_column("capability_checks", sa.Column("stable", sa.Boolean(), nullable=True))
    op.add_column("capability_checks", sa.Column("ppk", sa.Double(), nullable=True))
    _add_severity()
    _add_bad_parts()
    _add_tags()
    _add_untimed_pages()
    op.add_column("streams", sa.Column("first_format_count", sa.BigInteger(), nullable=True))
    op.execute("UPDATE streams SET first_format_count = value_count")
    _add_edited_settings()
    _add_part_types()
    _add_events_and_causes()
    _add_mistakes()
    _add_sample_sizes()
    _add_studies()
    _add_check_rates()
    _add_service_state()


def _add_severity() -> None:
    op.add_column("alarms", sa.Column("severity", sa.Text(), nullable=False, server_default="act"))
    op.add_column("alarms", sa.Column("severity_reason", sa.Text(), nullable=True))
    op.add_column("alarms", sa.Column("worsened_seq", sa.BigInteger(), nullable=True))
    op.add_column("alarms", sa.Column("review", sa.JSON(), nullable=True))
    op.add_column("alarms", sa.Column("untold_seq", sa.BigInteger(), nullable=True))
    op.add_column("alarms", sa.Column("told_at", sa.BigInteger(), nullable=True))
    op.add_column("alarms", sa.Column("tell_next", sa.Boolean(), nullable=True))
    untold = sa.text("untold_seq IS NOT NULL")
    op.create_index(
        "ix_alarms_untold", "alarms", ["untold_seq"], sqlite_where=untold, postgresql_where=untold
    )
    op.add_column("notices", sa.Column("first_seq", sa.BigInteger(), nullable=True))
    op.add_column("notices", sa.Column("held_at", sa.BigInteger(), nullable=True))


def _add_bad_parts() -> None:
    op.create_table(
        "bad_parts",
        sa.Column("alarm_id", sa.Integer(), nullable=False),
        sa.Column("seq", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(["alarm_id"], ["alarms.id"], name=op.f("fk_bad_parts_alarm_id")),
        sa.PrimaryKeyConstraint("alarm_id", "seq", name=op.f("pk_bad_parts")),
        sqlite_with_rowid=False,
    )
    # The first format kept only an alarm's first and last bad part.
    op.execute(
        "INSERT INTO bad_parts (alarm_id, seq) SELECT id, seq FROM alarms WHERE kind = 'out_of_spec' "
        "UNION SELECT id, last_seq FROM alarms WHERE kind = 'out_of_spec'"
    )


def _add_tags() -> None:
    op.create_table(
        "tag_sets",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("tags", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_tag_sets")),
        sa.UniqueConstraint("tags", name=op.f("uq_tag_sets_tags")),
    )
    op.add_column("measurements", sa.Column("tag_set", sa.Integer(), nullable=True))


def _add_untimed_pages() -> None:
    op.create_table(
        "untimed_pages",
        sa.Column("token", sa.Text(), nullable=False),
        sa.Column("page", sa.Integer(), nullable=False),
        sa.Column("fingerprints", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(["token"], ["untimed_files.token"], name=op.f("fk_untimed_pages_token")),
        sa.PrimaryKeyConstraint("token", "page", name=op.f("pk_untimed_pages")),
    )


def _add_edited_settings() -> None:
    op.add_column("streams", sa.Column("edited", sa.JSON(), server_default="{}", nullable=False))
    op.add_column("streams", sa.Column("retired_at", sa.BigInteger(), nullable=True))


def _add_part_types() -> None:
    op.create_table(
        "part_types",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("number", sa.Text(), nullable=False),
        sa.Column("revision", sa.Text(), nullable=False),
        sa.Column("customer", sa.Text(), nullable=False),
        sa.Column("created_at", sa.BigInteger(), nullable=False),
        sa.Column("retired_at", sa.BigInteger(), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_part_types")),
        sa.UniqueConstraint("number", "revision", name=op.f("uq_part_types_number_revision")),
    )
    op.create_table(
        "part_characteristics",
        sa.Column("part_type_id", sa.Integer(), nullable=False),
        sa.Column("stream_id", sa.Integer(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("gauge", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["part_type_id"], ["part_types.id"], name=op.f("fk_part_characteristics_part_type_id")
        ),
        sa.ForeignKeyConstraint(
            ["stream_id"], ["streams.id"], name=op.f("fk_part_characteristics_stream_id")
        ),
        sa.PrimaryKeyConstraint("part_type_id", "stream_id", name=op.f("pk_part_characteristics")),
    )


def _add_events_and_causes() -> None:
    op.create_table(
        "cause_lists",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("names", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_cause_lists")),
    )
    op.create_table(
        "events",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("stream_id", sa.Integer(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("time", sa.BigInteger(), nullable=False),
        sa.Column("note", sa.Text(), nullable=False),
        sa.Column("recorded_by", sa.Text(), nullable=False),
        sa.Column("recorded_at", sa.BigInteger(), nullable=False),
        sa.Column("withdrawn_at", sa.BigInteger(), nullable=True),
        sa.ForeignKeyConstraint(["stream_id"], ["streams.id"], name=op.f("fk_events_stream_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_events")),
    )
    op.create_index(op.f("ix_events_stream_id_time"), "events", ["stream_id", "time"], unique=False)
    op.add_column("alarms", sa.Column("category", sa.Text(), server_default="", nullable=False))


def _add_mistakes() -> None:
    op.create_table(
        "imports",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("file", sa.Text(), nullable=False),
        sa.Column("origin", sa.Text(), nullable=False),
        sa.Column("watched", sa.Boolean(), nullable=False),
        sa.Column("history", sa.Boolean(), nullable=False),
        sa.Column("by", sa.Text(), nullable=False),
        sa.Column("at", sa.BigInteger(), nullable=False),
        sa.Column("last_at", sa.BigInteger(), nullable=False),
        sa.Column("added", sa.BigInteger(), nullable=False),
        sa.Column("first_seqs", sa.JSON(), nullable=False),
        sa.Column("descriptions", sa.JSON(), nullable=False),
        sa.Column("undone_at", sa.BigInteger(), nullable=True),
        sa.Column("undone_by", sa.Text(), nullable=True),
        sa.Column("reason", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_imports")),
    )
    op.create_index(op.f("ix_imports_file"), "imports", ["file"], unique=False)
    op.create_index(
        "ix_imports_undone",
        "imports",
        ["undone_at"],
        unique=False,
        sqlite_where=sa.text("undone_at IS NOT NULL"),
        postgresql_where=sa.text("undone_at IS NOT NULL"),
    )
    op.create_table(
        "withdrawn_values",
        sa.Column("stream_id", sa.Integer(), nullable=False),
        sa.Column("seq", sa.BigInteger(), nullable=False),
        sa.Column("time", sa.BigInteger(), nullable=False),
        sa.Column("value", sa.Double(), nullable=False),
        sa.Column("flags", sa.SmallInteger(), nullable=False),
        sa.Column("sender_id", sa.Text(), nullable=True),
        sa.Column("serial", sa.Text(), nullable=True),
        sa.Column("batch", sa.Text(), nullable=True),
        sa.Column("subgroup", sa.Text(), nullable=True),
        sa.Column("gaps", sa.BigInteger(), nullable=True),
        sa.Column("tag_set", sa.Integer(), nullable=True),
        sa.Column("import_id", sa.Integer(), nullable=True),
        sa.Column("original", sa.Double(), nullable=True),
        sa.Column("barred_from", sa.Integer(), nullable=True),
        sa.PrimaryKeyConstraint("stream_id", "seq", name=op.f("pk_withdrawn_values")),
        sqlite_with_rowid=False,
    )
    op.create_index(
        op.f("ix_withdrawn_values_barred_from_time"),
        "withdrawn_values",
        ["barred_from", "time"],
        unique=False,
    )
    op.create_index(
        "ix_withdrawn_values_sender",
        "withdrawn_values",
        ["barred_from", "sender_id"],
        unique=False,
        sqlite_where=sa.text("sender_id IS NOT NULL"),
        postgresql_where=sa.text("sender_id IS NOT NULL"),
    )
    op.create_table(
        "corrections",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("stream_id", sa.Integer(), nullable=False),
        sa.Column("seq", sa.BigInteger(), nullable=False),
        sa.Column("old", sa.Double(), nullable=False),
        sa.Column("new", sa.Double(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("by", sa.Text(), nullable=False),
        sa.Column("at", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(["stream_id"], ["streams.id"], name=op.f("fk_corrections_stream_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_corrections")),
    )
    op.create_index(op.f("ix_corrections_stream_id_seq"), "corrections", ["stream_id", "seq"], unique=False)
    op.create_table(
        "old_names",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("stream_id", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(["stream_id"], ["streams.id"], name=op.f("fk_old_names_stream_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_old_names")),
        sa.UniqueConstraint("name", name=op.f("uq_old_names_name")),
    )
    op.add_column("baselines", sa.Column("voided_at", sa.BigInteger(), nullable=True))
    op.add_column("capability_checks", sa.Column("voided_at", sa.BigInteger(), nullable=True))
    op.add_column("measurements", sa.Column("import_id", sa.Integer(), nullable=True))
    op.add_column("measurements", sa.Column("original", sa.Double(), nullable=True))
    op.add_column(
        "streams", sa.Column("withdrawn_count", sa.BigInteger(), server_default="0", nullable=False)
    )


def _add_sample_sizes() -> None:
    op.add_column("measurements", sa.Column("size", sa.Double(), nullable=True))
    op.add_column("withdrawn_values", sa.Column("size", sa.Double(), nullable=True))


def _add_studies() -> None:
    op.create_table(
        "studies",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("subject", sa.Text(), nullable=False),
        sa.Column("outcome", sa.JSON(), nullable=False),
        sa.Column("summary", sa.Text(), nullable=False),
        sa.Column("gauge", sa.Text(), nullable=False),
        sa.Column("created_at", sa.BigInteger(), nullable=False),
        sa.Column("created_by", sa.Text(), nullable=False),
        sa.Column("result", sa.JSON(), nullable=False),
        sa.Column("data", sa.JSON(), nullable=False),
        sa.Column("content", sa.JSON(), nullable=False),
        sa.Column("pdf", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_studies")),
    )
    op.create_table(
        "study_streams",
        sa.Column("study_id", sa.Integer(), nullable=False),
        sa.Column("stream_id", sa.Integer(), nullable=False),
        sa.Column("gauge", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["stream_id"], ["streams.id"], name=op.f("fk_study_streams_stream_id")),
        sa.ForeignKeyConstraint(["study_id"], ["studies.id"], name=op.f("fk_study_streams_study_id")),
        sa.PrimaryKeyConstraint("study_id", "stream_id", name=op.f("pk_study_streams")),
    )
    op.create_index(op.f("ix_study_streams_stream_id"), "study_streams", ["stream_id"], unique=False)


def _add_check_rates() -> None:
    op.add_column("capability_checks", sa.Column("rate", sa.Double(), nullable=True))
    op.add_column("capability_checks", sa.Column("rate_upper", sa.Double(), nullable=True))


def _add_service_state() -> None:
    op.create_table(
        "job_health",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("detail", sa.Text(), nullable=False),
        sa.Column("succeeded_at", sa.BigInteger(), nullable=True),
        sa.Column("reported_at", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("name", name=op.f("pk_job_health")),
    )
    op.add_column(
        "outbox", sa.Column("server_asked", sa.Boolean(), server_default=sa.false(), nullable=False)
    )

    op.add_column("streams", sa.Column("usual_low", sa.Double(), nullable=True))
    op.add_column("streams", sa.Column("usual_high", sa.Double(), nullable=True))
