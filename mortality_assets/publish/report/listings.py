"""The numbers that the report prints in full or in extract."""

from collections.abc import Iterator, Sequence

import pandas as pd

from mortality_assets.model.partition import Sex
from mortality_assets.publish.dossier import Dossier
from mortality_assets.publish.exports.frames import rate_columns
from mortality_assets.publish.presentation import label
from mortality_assets.publish.report import grids
from mortality_assets.publish.report.grids import Grid
from mortality_assets.publish.wording import title
from mortality_assets.stages.contract import Source, settings_of
from mortality_assets.text import spans

#: A result with more rows is left to the exports.
_MOST_ROWS = 80
_MOST_COLUMNS = 11
_KEY_AGES = (0, 20, 40, 60, 65, 80, 100)

_IMPACT = (
    "model_point",
    "basis",
    "life_expectancy",
    "present_value",
    "change",
    "net_premium",
    "highest_reserve",
    "covered",
    "note",
)

_TABLE = (
    ("second_order_table", "source", "source"),
    ("second_order_table", "q", "second order"),
    ("first_order_table", "q", "first order"),
)
_EXPERIENCE = (
    ("raw_rates", "exposure", "exposure"),
    ("raw_rates", "deaths", "deaths"),
    ("raw_rates", "q", "raw q"),
    ("graduated_rates", "q", "graduated q"),
)
_TREND = (
    ("trend_factors", "second_order", "second-order F"),
    ("trend_factors", "first_order", "first-order F"),
)


def _series(
    dossier: Dossier, wanted: Sequence[tuple[str, str, str]]
) -> dict[tuple[Sex, str], pd.Series]:
    found = {}
    for sex in dossier.sexes:
        for asset, column, heading in wanted:
            result = dossier.by_sex(asset).get(sex)
            if result is not None and column in result.frame and result.frame["age"].is_unique:
                found[sex, heading] = result.frame.set_index("age")[column]
    return found


def _decimals(dossier: Dossier) -> int | None:
    stated = [r.figures.get("decimals") or 0 for r in dossier.by_sex(settings_of("table")).values()]
    return max(stated) if stated and all(stated) else None


def key_rates(dossier: Dossier) -> Grid:
    columns = _series(dossier, _TABLE[1:])
    chosen = {key: q[q.index.isin(_KEY_AGES)] for key, q in columns.items()}
    return grids.by_age("Rates at selected ages", chosen, _decimals(dossier))


def full_table(dossier: Dossier) -> Grid:
    table = grids.by_age("One-year probabilities q", _series(dossier, _TABLE), _decimals(dossier))
    return grids.folded(table)


def appendix(dossier: Dossier) -> Iterator[Grid]:
    if experience := _series(dossier, _EXPERIENCE):
        yield grids.folded(grids.by_age("Experience, raw and graduated rates", experience, None))
    trend = _series(dossier, _TREND)
    if any(factors.any() for factors in trend.values()):
        yield grids.folded(grids.by_age("Trend: the yearly fall in ln q", trend, None))


def rows_of(dossier: Dossier, asset: str) -> Iterator[Grid]:
    """A short result in full, and an extract of a generation or select table."""
    # A cell of the experience may hold a single life.
    if isinstance(dossier.declaration(asset), Source) or asset.endswith("_cells"):
        return
    for sex, result in dossier.by_sex(asset).items():
        frame = result.frame
        across = [name for name in ("birth_year", "duration") if name in frame]
        if asset == "impact":
            yield _impact(f"Model points, {sex}", frame)
        elif asset == "age_shift":
            cohorts = frame.groupby("shift", sort=False)["birth_year"].agg(spans)
            yield grids.of_frame(f"Shifts, {sex}", cohorts.reset_index()[["birth_year", "shift"]])
        elif asset.endswith("_table") and len(across) == 1:
            for column in rate_columns(frame):
                order = label(column.removeprefix("q").lstrip("_")) or "rates"
                caption = f"Extract by age and {label(across[0])}: {order}, {sex}"
                yield grids.of_frame(caption, _extract(frame, across[0], column), style="rates")
        elif 0 < len(frame) <= _MOST_ROWS and not _is_by_age(frame):
            yield grids.of_frame(f"{title(asset)}, {sex}", frame)


def _impact(caption: str, frame: pd.DataFrame) -> Grid:
    name = frame["model_point"] + frame["sum_insured"].map(", sum {:,.0f}".format)
    shown = frame.assign(
        model_point=name.where(~frame["model_point"].duplicated(), ""),
        basis=frame["basis"].where(
            frame["stress"] == "", "stress:\N{NO-BREAK SPACE}" + frame["stress"]
        ),
        change=frame["change"].map(lambda c: f"{100 * c:+z.1f} %" if c and pd.notna(c) else ""),
    )
    return grids.of_frame(caption, shown[[c for c in _IMPACT if c in shown]], decimals=2)


def _is_by_age(frame: pd.DataFrame) -> bool:
    return "age" in frame and bool(frame["age"].is_unique)


def _extract(frame: pd.DataFrame, across: str, column: str) -> pd.DataFrame:
    rows = frame[frame["age"] % 10 == 0]
    matrix = rows.pivot(index="age", columns=across, values=column)
    listed = sorted(matrix.columns.dropna())
    rounds = (
        [value for value in listed if value % step == 0] for step in (1, 2, 5, 10, 20, 50, 100)
    )
    chosen = next(values for values in rounds if len(values) <= _MOST_COLUMNS)
    extract = matrix[chosen].rename(columns=lambda value: f"{value:.0f}")
    if matrix.columns.hasnans:
        extract["ultimate"] = matrix.loc[:, matrix.columns.isna()].iloc[:, 0]
    return extract.reset_index()
