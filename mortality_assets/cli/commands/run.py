"""``mortality run``"""

import gc
from itertools import takewhile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mortality_assets.cli.options import HomeOption, JsonOption, PeriodOption, StudiesArgument
from mortality_assets.processes import Workers, cores

if TYPE_CHECKING:
    from mortality_assets.orchestration.outcome import StudyRefresh


def command(
    context: typer.Context,
    studies: StudiesArgument = None,
    period: PeriodOption = None,
    as_json: JsonOption = False,
    home: HomeOption = None,
    jobs: Annotated[
        int | None,
        typer.Option(
            min=1,
            max=61,
            envvar="MORTALITY_JOBS",
            help="Processes for independent sexes and periods. Default: all cores.",
        ),
    ] = None,
) -> None:
    """Derive the tables and write the reports. Only what is out of date is computed."""
    from mortality_assets.derivation.home import find_home
    from mortality_assets.orchestration.early_start import workers_for

    home = find_home(home)
    # A worker would run a calling program's main module again, so a small run has none unasked.
    early = bool(jobs or context.obj)
    with workers_for(studies or [], home, jobs or cores(), early) as workers:
        outcomes = _refresh(studies or [], period, home, workers, early)
    _report(outcomes, home, as_json)


def _refresh(
    studies: list[str], period: str | None, home: Path, workers: Workers, early: bool
) -> "list[StudyRefresh]":
    from mortality_assets.cli.output import note, progress_bar
    from mortality_assets.model.partition import Period
    from mortality_assets.orchestration.early_start import reads_little
    from mortality_assets.orchestration.idle import idle_refresh, note_idle
    from mortality_assets.study.load import study_folders

    folders, chosen = study_folders(studies), Period.parse(period) if period else None
    if workers.started and not all(map(reads_little, folders)):
        workers.stop()
    with progress_bar() as progress:
        idle = (idle_refresh(folder, home, chosen, note, progress) for folder in folders)
        outcomes = list(filter(None, takewhile(bool, idle)))
        if len(outcomes) == len(folders):
            return outcomes
        if workers.started or all(map(reads_little, folders)):
            workers.start(int(early))
        else:
            gc.collect()  # From now on it is collected more often.

        from mortality_assets.orchestration.instance import is_embedded, open_instance
        from mortality_assets.orchestration.refresh import Refresher

        with open_instance(home) as instance:
            outcomes = Refresher(instance, home, note, progress, workers).run(folders, chosen)
    for outcome in outcomes if is_embedded(home) else ():
        note_idle(home, outcome)
    return outcomes


def _report(outcomes: "list[StudyRefresh]", home: Path, as_json: bool) -> None:
    from mortality_assets.cli.output import note, print_json, say
    from mortality_assets.cli.summary import plan_json, print_summary
    from mortality_assets.derivation.store import Store

    merged: dict[str, list[Any]] = {"computed": [], "reused": [], "findings": []}
    for position, outcome in enumerate(outcomes):
        if outcome.study is None:
            continue
        if as_json:
            for name, entries in plan_json(outcome.study, outcome.plan).items():
                merged.setdefault(name, []).extend(entries)
        else:
            if position:
                say()
            print_summary(outcome.study, outcome.plan, Store(home, outcome.key), outcome.periods)
    errors = [{"study": o.key, "message": message} for o in outcomes for message in o.errors]
    notes = [{"study": o.key, "message": message} for o in outcomes for message in o.notes]
    if as_json:
        print_json(merged | {"errors": errors, "notes": notes})
    for entry in notes:
        note(f"Note: {entry['study']}: {entry['message']}")
    for error in errors:
        note(f"Error: {error['study'] + ': ' if len(outcomes) > 1 else ''}{error['message']}")
    raise typer.Exit(2 if errors else int(any(outcome.plan.blocked for outcome in outcomes)))
