"""`spc check` and `spc serve`."""

import typer

from spc.cli import shared
from spc.cli.output import complain, counted, print_json, remark, say


def check(context: typer.Context, as_json: shared.Json = False) -> None:
    """Do one pass of monitoring, capability and mail."""
    from spc.service.jobs import Jobs

    with shared.plant(context) as (db, config):
        done, delivery = Jobs(db, config).check()
    problems = done.failures + delivery.errors
    if as_json:
        mail = {
            "sent": delivery.sent,
            "files": list(map(str, delivery.files)),
            "undelivered": delivery.waiting,
        }
        print_json({"charted": done.values, "alarms": done.alarms, **mail, "errors": problems})
    else:
        say(
            f"Charted {counted(done.values, 'value')}, raised {counted(done.alarms, 'alarm')}, "
            f"sent {counted(delivery.sent, 'mail')}."
        )
    for path in delivery.files:
        missing = "recipient" if config.email.host else "mail server"
        (remark if as_json else say)(f"No {missing} is configured, so the mail was written to {path}")
    for problem in problems:
        complain(problem)
    if delivery.waiting:
        remark(f"Waiting in the outbox, to be tried again: {counted(delivery.waiting, 'mail')}.")
    if problems:
        raise typer.Exit(1)


def serve(context: typer.Context) -> None:
    """Keep monitoring, mailing and reporting until stopped."""
    from spc.service import scheduler
    from spc.service.jobs import Jobs
    from spc.service.logs import start_logging

    start_logging()
    with shared.plant(context) as (db, config):
        scheduler.serve(Jobs(db, config))
