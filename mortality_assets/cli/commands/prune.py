"""``mortality prune``"""

from typing import Annotated

import typer

from mortality_assets.cli.options import HomeOption, StudyArgument


def command(
    study: StudyArgument,
    keep_days: Annotated[
        int, typer.Option(min=0, max=36_500, help="Keep the versions of the last so many days.")
    ] = 30,
    delete: Annotated[bool, typer.Option("--delete", help="Delete, and not only count.")] = False,
    home: HomeOption = None,
) -> None:
    """Count, or delete, the earlier versions that no current result was made from."""
    from datetime import UTC, datetime, timedelta

    from mortality_assets.cli.output import note, say
    from mortality_assets.derivation.home import cache_folder, find_home
    from mortality_assets.derivation.lock import locked
    from mortality_assets.errors import InputError
    from mortality_assets.files import writing
    from mortality_assets.publish.recorded import StoredStudy

    home = find_home(home)
    store = StoredStudy(study, home).store
    if not store.assets():
        raise InputError(f"Nothing is stored in {store.where()}. Name the home with --home.")
    before = (datetime.now(UTC) - timedelta(days=keep_days)).isoformat(timespec="milliseconds")
    with locked(home, store.study, note):
        files = store.unneeded(before)
        charts = {own: own.stat().st_size for own in cache_folder(home, store.study).glob("*.text")}
        if delete:
            store.remove(files)
            for chart in charts:
                with writing(chart):
                    chart.unlink()
    versions = sum(path.endswith(".parquet") for path in files)
    megabytes = (sum(files.values()) + sum(charts.values())) / 1e6
    what = f"{versions} earlier versions and {len(charts)} cached charts ({megabytes:.1f} MB)"
    say(
        f"{store.study}: deleted {what}."
        if delete
        else f"{store.study}: --delete would remove {what}."
    )
