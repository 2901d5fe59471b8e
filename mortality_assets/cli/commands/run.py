"""``mortality run``"""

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
    """Compute what is stale."""
    from mortality_assets.cli.output import note, print_json, progress_bar, say
    from mortality_assets.cli.summary import plan_json, print_summary
    from mortality_assets.derivation.home import find_home
    from mortality_assets.derivation.store import Store
    from mortality_assets.model.partition import Period
    from mortality_assets.orchestration.instance import open_instance
    from mortality_assets.orchestration.refresh import Refresh
    from mortality_assets.processes import cores
    from mortality_assets.study.load import study_folders

    folders, home = study_folders(studies or []), find_home(home)
    chosen = Period.parse(period) if period else None
    with open_instance(home) as instance, progress_bar() as progress:
        outcomes = Refresh(instance, home, note, progress, jobs or cores()).run(folders, chosen)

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
    if as_json:
        print_json(merged | {"errors": errors})
    for error in errors:
        note(f"Error: {error['study'] + ': ' if len(outcomes) > 1 else ''}{error['message']}")
    raise typer.Exit(2 if errors else int(any(outcome.plan.blocked for outcome in outcomes)))
