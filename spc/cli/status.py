"""`spc status`."""

from dataclasses import asdict

import typer

from spc import clock
from spc.cli import shared
from spc.cli.output import counted, print_json, print_table, say


def status(context: typer.Context, as_json: shared.Json = False) -> None:
    """Show every stream at a glance, worst first."""
    from spc.reporting.numbers import MISSING, index
    from spc.reporting.status import stream_statuses
    from spc.store import intake, outbox

    with shared.plant(context) as (db, config), db.read() as connection:
        statuses = stream_statuses(connection, config)
        rejected, unsent = intake.rejected_count(connection), outbox.unsent(connection)
    if as_json:
        print_json(
            [
                asdict(s)
                | {"last_time": None if s.last_time is None else clock.iso(s.last_time, config.zone)}
                for s in statuses
            ]
        )
        return
    if not statuses:
        say("No streams yet. Store some with `spc import FILE`.")
    else:
        print_table(
            ["Stream", "State", "Values>", "Last value", "Cpk>", "At least>", "Verdict", ""],
            (
                [
                    s.stream,
                    s.state,
                    f"{s.count:,}",
                    MISSING if s.last_time is None else clock.display(s.last_time, config.zone),
                    index(s.cpk),
                    index(s.lower_bound),
                    (s.verdict or MISSING).replace("_", " "),
                    s.statement,
                ]
                for s in statuses
            ),
        )
    if rejected:
        say(f"\n{counted(rejected, 'rejected row')} kept.")
    if unsent:
        say(f"\n{counted(len(unsent), 'mail')} not yet delivered. {unsent[-1].last_error or ''}".rstrip())
