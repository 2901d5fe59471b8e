"""``mortality status``"""

import typer

from mortality_assets.cli.options import HomeOption, JsonOption, StudyArgument
from mortality_assets.errors import each_once


def command(study: StudyArgument, as_json: JsonOption = False, home: HomeOption = None) -> None:
    """Show what run would compute, and why. No result is stored."""
    from mortality_assets.cli.output import note, print_json, progress_bar, say
    from mortality_assets.cli.summary import plan_json, print_status
    from mortality_assets.derivation.home import find_home
    from mortality_assets.derivation.planner import plan
    from mortality_assets.derivation.store import Store
    from mortality_assets.derivation.study import open_study
    from mortality_assets.publish.assets import declare as publications

    home = find_home(home)
    with progress_bar() as progress:
        opened = open_study(study, home if home.is_dir() else None, publications, progress)
        planned = plan(opened, Store(home, opened.key))
    errors = each_once(task.error for task in planned.tasks.values() if task.error)
    unused = opened.unused_years()
    if as_json:
        lists = plan_json(opened, planned, why=True)
        failures = [{"study": opened.key, "message": message} for message in errors]
        notes = [{"study": opened.key, "message": message} for message in unused]
        print_json({"stale": lists.pop("computed"), **lists, "errors": failures, "notes": notes})
    else:
        print_status(opened, planned)
        for message in unused:
            say(f"  {message}")
    for message in errors:
        note(f"Error: {message}")
    raise typer.Exit(2 if errors else 0)
