"""``mortality show``"""

from typing import Annotated

import typer

from mortality_assets.cli.options import (
    Format,
    FormatOption,
    HomeOption,
    PeriodOption,
    SegmentOption,
    SexOption,
    StudyArgument,
)


def command(
    study: StudyArgument,
    asset: Annotated[str, typer.Argument(help="The result, such as first_order_table.")],
    sex: SexOption = None,
    period: PeriodOption = None,
    form: FormatOption = Format.TABLE,
    history: Annotated[bool, typer.Option("--history", help="List the kept versions.")] = False,
    version: Annotated[
        str | None, typer.Option(help="Show an earlier version, by its first digits.")
    ] = None,
    figures: Annotated[bool, typer.Option("--figures", help="Show the key figures.")] = False,
    home: HomeOption = None,
    segment: SegmentOption = None,
) -> None:
    """Print a stored result."""
    import pandas as pd

    from mortality_assets.cli.output import note, print_frame, print_json, say
    from mortality_assets.derivation.home import find_home
    from mortality_assets.derivation.planner import why_outdated
    from mortality_assets.derivation.store import Store
    from mortality_assets.publish.assets import declare as publications
    from mortality_assets.publish.presentation import flatten, number
    from mortality_assets.study.examples import find_study
    from mortality_assets.study.load import study_key

    folder, home = find_study(study), find_home(home)
    store = Store(home, study_key(folder))
    node = store.node(asset, sex, period, segment)
    if history:
        fields = ["version", "time", "run_id", "code_version"]
        records = [[getattr(record, name) for name in fields] for record in store.history(node)]
        print_frame(pd.DataFrame(records, columns=fields), form)
        return
    result = store.load(node, version)
    if not figures:
        print_frame(result.frame, form)
    elif form is Format.JSON:
        print_json(result.figures)
    else:
        rows = [(key, number(value)) for key, value in flatten(result.figures)]
        if form is Format.CSV:
            print_frame(pd.DataFrame(rows, columns=["figure", "value"]), form)
        else:
            # Aligned to the left, since a list of figures can be thousands of characters long.
            width = max((len(key) for key, _ in rows), default=0)
            for key, value in [("figure", "value"), *rows]:
                say(f"{key:<{width}}  {value}")
    if version is None and (reason := why_outdated(folder, home, node, publications)):
        note(f"Warning: this result may be out of date: {reason}")
