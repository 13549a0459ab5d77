"""`spc status`."""

from dataclasses import asdict
from typing import Annotated

import typer

from spc import clock
from spc.cli import shared
from spc.cli.output import counted, print_json, print_table, say


def status(
    context: typer.Context,
    sources: Annotated[bool, typer.Option("--sources", help="Only the sources.")] = False,
    as_json: shared.Json = False,
) -> None:
    """Show every stream at a glance, worst first."""
    from spc.reporting.numbers import MISSING, index
    from spc.reporting.sources import source_statuses
    from spc.reporting.status import stream_statuses
    from spc.store import outbox

    with shared.plant(context) as (db, config), db.read() as connection:
        statuses = [] if sources else stream_statuses(connection, config)
        healths, unsent = source_statuses(connection, config), outbox.unsent(connection)

    def shown(moment: int | None) -> str:
        return MISSING if moment is None else clock.display(moment, config.zone)

    if as_json:
        lines, key = (map(asdict, healths), "data_at") if sources else (map(asdict, statuses), "last_time")
        print_json(
            [line | {key: None if line[key] is None else clock.iso(line[key], config.zone)} for line in lines]
        )
        return
    if statuses:
        print_table(
            ["Stream", "State", "Values>", "Last value", "Cpk>", "At least>", "Verdict", ""],
            (
                [
                    s.stream,
                    s.state,
                    f"{s.count:,}",
                    shown(s.last_time),
                    index(s.cpk),
                    index(s.lower_bound),
                    (s.verdict or MISSING).replace("_", " "),
                    s.statement,
                ]
                for s in statuses
            ),
        )
    elif not sources:
        say("No streams yet. Store some with `spc import FILE`.")
    if healths or sources:
        say()
        print_table(
            ["Source", "Type", "State", "Last data", "Rejected>", ""],
            (
                [h.name, h.type, h.state.replace("_", " "), shown(h.data_at), f"{h.rejected:,}", h.detail]
                for h in healths
            ),
        )
    if rejected := sum(health.rejected for health in healths):
        say(f"\n{counted(rejected, 'rejected row')} kept. `spc rejected` lists them.")
    if unsent:
        say(f"\n{counted(len(unsent), 'mail')} not yet delivered. {unsent[-1].last_error or ''}".rstrip())
