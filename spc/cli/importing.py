"""`spc import`."""

from difflib import get_close_matches
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from spc.cli import shared
from spc.cli.output import complain, print_json, progress_bar, remark, say
from spc.cli.previewing import preview_files
from spc.domain.audit import Action
from spc.domain.text import counted
from spc.errors import SpcError, UnavailableError

if TYPE_CHECKING:
    from spc.ingest.outcome import Outcome

_SHOWN = 10


def tell_of_rows(path: Path, outcome: "Outcome") -> None:
    for note in outcome.notes:
        remark(f"{path}: {note}")
    for rejects in (outcome.rejects, outcome.conflicts):
        for reject in rejects[:_SHOWN]:
            remark(f"{path}, line {reject.line}: {reject.reason.rstrip('.')}.")
        if len(rejects) > _SHOWN:
            remark(f"{path}: and {len(rejects) - _SHOWN:,} more like these.")


def _summary(path: Path, outcome: "Outcome") -> str:
    added = f"{outcome.added:,} added to {counted(len(outcome.streams), 'stream')}"
    late = f" ({outcome.late:,} older than values already stored)" if outcome.late else ""
    reasons = ", ".join(f"{reason}: {number:,}" for reason, number in outcome.skipped.items())
    skipped = f"{outcome.skipped.total():,} skipped" + (f" ({reasons})" if reasons else "")
    duplicates = counted(outcome.duplicates, "duplicate")
    return f"{path}: {added}{late}, {duplicates}, {skipped}, {len(outcome.rejects):,} rejected."


@shared.reads_files
def import_files(
    context: typer.Context,
    files: Annotated[list[Path], typer.Argument(metavar="FILE...")],
    stream: Annotated[
        str | None, typer.Option(metavar="NAME", help="The stream's name; a prefix if there are several.")
    ] = None,
    source: Annotated[
        str | None, typer.Option(metavar="NAME", help="Read the files with this [[source]]'s options.")
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show how the files would be read, and store nothing.")
    ] = False,
    history: Annotated[
        bool, typer.Option("--history", help="Chart these values, but raise no alarms.")
    ] = False,
    by: shared.By = None,
    as_json: shared.Json = False,
    **reading: Any,
) -> None:
    """Store the measurements in files. Importing a file again adds only its new rows."""
    from spc.config import find_config
    from spc.ingest.files import import_file, record_file

    options = shared.read_options(
        shared.configuration(context).reading_source(source) if source else None, stream=stream, **reading
    )
    if dry_run:
        preview_files(shared.configuration(context), files, options, as_json)
        return
    outcomes, errors = [], []
    with shared.plant(context) as (db, config):
        for path in files:
            try:
                with progress_bar(path.name) as progress:
                    outcome = import_file(
                        db,
                        config,
                        path,
                        options,
                        origin=source or "import",
                        history=history,
                        by=shared.person(by),
                        progress=progress,
                    )
            except KeyboardInterrupt:
                remark(f"Stopped. Part of {path} may be stored; import it again to finish.")
                raise
            except UnavailableError:
                raise
            except SpcError as error:
                errors.append(str(error))
                complain(str(error))
                continue
            outcomes.append(outcome)
            record_file(db, shared.person(by), Action.IMPORTED, str(path), outcome, history=history)
            tell_of_rows(path, outcome)
            if not as_json:
                say(_summary(path, outcome))
    if unconfigured := list(dict.fromkeys(name for outcome in outcomes for name in outcome.unconfigured)):
        names = ", ".join(unconfigured[:_SHOWN]) + (", …" if len(unconfigured) > _SHOWN else "")
        remark(f"Stored, but not watched until they are set up: {names}")
        remark(
            "Use `spc stream set STREAM --model MODEL --usl X`, the Set-up page, or a [[stream]] table. "
            "`spc stream propose` suggests the models."
        )
        if find_config(context.obj) is None:
            remark(f"There is no spc.toml in this folder, so they are in {db.name}. `spc init` writes one.")
        for name in unconfigured[:_SHOWN]:
            if close := get_close_matches(name, config.named_streams, n=1, cutoff=0.8):
                remark(f"The configuration has {close[0]!r}, which is not quite {name!r}.")
    totals = {
        "added": sum(outcome.added for outcome in outcomes),
        "duplicates": sum(outcome.duplicates for outcome in outcomes),
        "skipped": sum(outcome.skipped.total() for outcome in outcomes),
        "rejected": sum(len(outcome.rejects) for outcome in outcomes),
    }
    if as_json:
        print_json(totals | {"errors": errors})
    if errors or totals["rejected"]:
        raise typer.Exit(1)
