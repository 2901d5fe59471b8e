"""What ``mortality compare`` does once the experience is read."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from mortality_assets.cli.options import Format
from mortality_assets.cli.output import note, print_frame, print_json, say
from mortality_assets.cli.table_options import chosen_table
from mortality_assets.errors import InputError, suggestion
from mortality_assets.files import write_atomically
from mortality_assets.methods.actual_expected.ratios import FIGURES
from mortality_assets.model.partition import SEXES, Period
from mortality_assets.model.tables import SelectTable, Table
from mortality_assets.stages.monitoring import comparison
from mortality_assets.stages.monitoring.expected import observed, with_rates
from mortality_assets.study.load import validated
from mortality_assets.study.monitoring import ActualExpectedSettings


def settings(ages: str | None, **keys: Any) -> ActualExpectedSettings:
    if ages is not None:
        match = re.fullmatch(r"\s*([0-9]{1,3})\s*[-–]\s*([0-9]{1,3})\s*", ages)
        if not match:
            raise InputError(f"--ages {ages}: write the first and the last age, like 60-95.")
        keys["ages"] = [int(match[1]), int(match[2])]
    return validated(ActualExpectedSettings, keys, "The options")


def check_chart(path: Path | None) -> None:
    if path is not None and path.suffix.lower() not in (".png", ".svg"):
        raise InputError(f"--chart {path}: give a file name that ends in .png or .svg.")


def of_sex(cells: pd.DataFrame, sex: str | None, ages: tuple[int, int] | None) -> pd.DataFrame:
    """The cells that the options choose. A file without sexes takes the one that is named."""
    if sex is not None:
        sex, present = sex.lower(), list(cells["sex"].unique())
        if sex not in SEXES:
            raise InputError(f"There is no sex {sex!r}. {suggestion(sex, SEXES)}")
        if sex == "all" or present == ["all"]:
            cells = cells.assign(sex=sex)
        elif sex in present:
            cells = cells[cells["sex"] == sex]
        else:
            raise InputError(f"--sex {sex}: the file has only {', '.join(present)}.")
    return observed(cells, ages, "--ages")


def tables_for(
    cells: pd.DataFrame, table: str, female_table: str | None, keys: Mapping[str, Any]
) -> dict[str, Table]:
    """Each sex's table."""
    choice = {key: value for key, value in keys.items() if value is not None}
    sexes = list(cells["sex"].unique())
    if female_table and "female" not in sexes:
        note("Warning: no women are compared, so --female-table has no effect.")
    named = {"female": female_table or table}
    tables, doubts = {}, []
    for sex in sexes:
        tables[sex], own = chosen_table(named.get(sex, table), sex, choice, "--kind generation")
        doubts += own
    for doubt in dict.fromkeys(doubts):
        note(f"Warning: {doubt}")
    frames = [own.to_frame() for own in tables.values()]
    if len(frames) > 1 and frames[0].equals(frames[1]):
        note(
            "Warning: both sexes are compared with the same rates. "
            "If those are for one sex, give --sex or --female-table."
        )
    if "policy_year" not in cells and any(isinstance(t, SelectTable) for t in tables.values()):
        note("Warning: the file has no policy years, so the table's ultimate rates are used.")
    return tables


def with_tables(
    cells: pd.DataFrame, tables: Mapping[str, Table], period: Period | None
) -> pd.DataFrame:
    year = period.middle if period else None
    parts = [
        with_rates(cells[cells["sex"] == sex], table, year, "--ages")
        for sex, table in tables.items()
    ]
    return pd.concat(parts, ignore_index=True)


def show(
    cells: pd.DataFrame,
    tables: Mapping[str, Table],
    by: Sequence[str],
    chosen: ActualExpectedSettings,
    form: Format,
    chart: Path | None,
) -> None:
    total = comparison.overall(cells, chosen.level)
    splits = list(dict.fromkeys(["sex", *by] if len(tables) > 1 else by))
    rows = comparison.split(cells, splits, chosen)
    outcomes = {
        sex: comparison.run_tests(own, chosen.level).to_frame()
        for sex, own in cells.groupby("sex", sort=False)
    }
    tests = pd.concat(outcomes, names=["sex"]).reset_index("sex")
    if total.actual == 0:
        note(f"Warning: there are no deaths, where the table expects {total.expected:.3g}.")
    if total.by_amount and pd.isna(total.by_amount.variance):
        note("Warning: an interval by amount needs records, or a column exposure_amount_squared.")
    if chart is not None:
        _draw(rows, chosen.level, chart)

    if form is Format.JSON:
        by_amount = total.by_amount and {name: getattr(total.by_amount, name) for name in FIGURES}
        print_json(
            {name: getattr(total, name) for name in FIGURES}
            | {"level": chosen.level, "by_amount": by_amount}
            | {"tables": {sex: table.name for sex, table in tables.items()}}
            | {"cells": rows.to_dict("records"), "tests": tests.to_dict("records")}
        )
    elif form is Format.CSV:
        print_frame(rows, form)
    else:
        for sex, table in tables.items():
            say(f"Table for {sex}: {table.name}")
        _print_ratios(rows, chosen)
        _print_tests(tests)


def _draw(rows: pd.DataFrame, level: float, path: Path) -> None:
    from mortality_assets.publish.charts import image

    chart = comparison.ratio_charts(rows, level)[0]
    write_atomically(path, image(chart, path.suffix))


def _share(value: float) -> str:
    return "" if pd.isna(value) else f"{100 * value:.1f} %"


def _print_ratios(rows: pd.DataFrame, chosen: ActualExpectedSettings) -> None:
    for basis, end in (("count", ""), ("amount", "_amount")):
        if f"ratio{end}" not in rows:
            continue
        say(f"\nBy {basis}, with {100 * chosen.level:g} % intervals")
        shown = rows[["by", "label"]].assign(
            actual=rows[f"actual{end}"].round(2),
            expected=rows[f"expected{end}"].round(2),
            **{"A/E": rows[f"ratio{end}"].map(_share).mask(rows["suppressed"], "*")},
            low=rows[f"low{end}"].map(_share),
            high=rows[f"high{end}"].map(_share),
        )
        print_frame(shown, Format.TABLE)
    if rows["suppressed"].any():
        say(f"* Fewer than {chosen.min_deaths} deaths. --min-deaths 0 shows the ratio.")


def _print_tests(tests: pd.DataFrame) -> None:
    for sex, own in tests.groupby("sex", sort=False):
        say(f"\nTests of the deaths by age, {sex}")
        for test in own.itertuples():
            p = "" if pd.isna(test.p_value) else f"p = {test.p_value:.3g}"
            say(f"{test.test:<14} {test.verdict:<13} {p:<14} {test.detail}")
