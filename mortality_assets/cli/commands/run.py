"""``mortality run``"""

from itertools import takewhile
from typing import Annotated, Any

import typer

from mortality_assets.cli.options import HomeOption, JsonOption, PeriodOption, StudiesArgument


def command(
    studies: StudiesArgument = None,
    period: PeriodOption = None,
    as_json: JsonOption = False,
    home: HomeOption = None,
    jobs: Annotated[
        int | None,
        typer.Option(min=1, max=61, help="Processes for independent periods. Default: all cores."),
    ] = None,
) -> None:
    """Derive the tables and write the reports. Only what is out of date is computed."""
    from mortality_assets.cli.output import note, print_json, progress_bar, say
    from mortality_assets.cli.summary import plan_json, print_summary
    from mortality_assets.derivation.home import find_home
    from mortality_assets.derivation.store import Store
    from mortality_assets.model.partition import Period
    from mortality_assets.orchestration.idle import idle_refresh, note_idle
    from mortality_assets.processes import cores
    from mortality_assets.study.load import study_folders

    folders, home = study_folders(studies or []), find_home(home)
    chosen = Period.parse(period) if period else None
    with progress_bar() as progress:
        idle = (idle_refresh(folder, home, chosen, note, progress) for folder in folders)
        outcomes = list(filter(None, takewhile(bool, idle)))
        if len(outcomes) < len(folders):
            from mortality_assets.orchestration.instance import is_embedded, open_instance
            from mortality_assets.orchestration.refresh import Refresher

            with open_instance(home) as instance:
                refresher = Refresher(instance, home, note, progress, jobs or cores())
                outcomes = refresher.run(folders, chosen)
            for outcome in outcomes if is_embedded(home) else ():
                note_idle(home, outcome)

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
