"""A dossier's results as frames and tables to export."""

from typing import Literal

import pandas as pd

from mortality_assets.errors import InputError, suggestion
from mortality_assets.model.basis import Basis
from mortality_assets.model.partition import Sex
from mortality_assets.model.tables import Table, table_from_frame
from mortality_assets.publish.dossier import Dossier
from mortality_assets.publish.wording import setting, title
from mortality_assets.stages.result import Result

Order = Literal[1, 2]
ORDERS: dict[Order, str] = {1: "first_order", 2: "second_order"}
_INDEX = ("birth_year", "age", "duration")
#: The columns that state a table's basis, and the part of it that each holds.
BASIS_COLUMNS = {
    **{n: n for n in ("decrement", "order", "base_year", "age_basis", "age_changes_on")},
    "weighted_by": "weight",
}


def stages(dossier: Dossier) -> list[str]:
    """The assets that were calculated, and have rows."""
    return [
        name
        for name in dossier.names
        if not dossier.holds_data(name)
        and any(len(result.frame) for result in dossier.by_sex(name).values())
    ]


def results_of(dossier: Dossier, asset: str) -> dict[Sex, Result]:
    if asset.endswith("_order_table") and not dossier.has_table:
        raise InputError(
            f"{dossier.key} reviews a table and derives none. Export its workbook, or choose an "
            f"--asset: {', '.join(stages(dossier))}."
        )
    if asset not in dossier.names:
        raise InputError(
            f"{dossier.key} has no stored asset {asset!r}. {suggestion(asset, dossier.names)}"
        )
    results = dossier.by_sex(asset)
    if asset.endswith("_table") and all(result.frame.empty for result in results.values()):
        others = ", ".join(stages(dossier))
        raise InputError(f"{asset} has no rows in this study. Choose from: {others}.")
    return results


def rate_columns(frame: pd.DataFrame) -> list[str]:
    return [name for name in ("q", "q_first_order", "q_second_order") if name in frame]


def rates(frame: pd.DataFrame, column: str) -> pd.DataFrame:
    """One column of rates as ``q``, with the columns that index it."""
    return frame[[name for name in _INDEX if name in frame]].assign(q=frame[column])


def is_table(frame: pd.DataFrame) -> bool:
    """Whether the frame holds a period, a select or a generation table."""
    index = [name for name in _INDEX if name in frame]
    fits = "age" in index and len(index) < len(_INDEX) and bool(rate_columns(frame))
    return fits and not frame.empty and not frame.duplicated(index).any()


def basis_of(result: Result, column: str | None = None) -> Basis:
    """The basis of one column of rates, or what all of them have in common."""
    columns = [column] if column else rate_columns(result.frame)
    for order, name in ORDERS.items():
        if columns == [f"q_{name}"]:
            return result.basis.but(order=order)
    return result.basis if len(columns) < 2 else result.basis.but(order=None)


def stated(basis: Basis) -> list[str]:
    """Each known part as ``order=1``, for where no columns fit."""
    return [f"{part}={setting(value)}" for part, value in basis.known().items()]


def with_basis(result: Result, column: str | None = None) -> pd.DataFrame:
    """All columns or only this column of rates and, in a table, columns that state its basis."""
    frame = result.frame if column is None else rates(result.frame, column)
    known = basis_of(result, column).known() if rate_columns(frame) else {}
    parts = {name: known[part] for name, part in BASIS_COLUMNS.items() if part in known}
    return frame.assign(**{name: value for name, value in parts.items() if name not in frame})


def combined(dossier: Dossier, asset: str, column: str | None = None) -> pd.DataFrame:
    """The sexes below one another."""
    results = results_of(dossier, asset)
    frames = [with_basis(result, column).assign(sex=sex) for sex, result in results.items()]
    frame = pd.concat(frames, ignore_index=True)
    return frame[["sex", *frame.columns.drop("sex")]]


def table(dossier: Dossier, asset: str, sex: Sex, column: str) -> Table:
    order = {"q_first_order": ", first order", "q_second_order": ", second order"}.get(column, "")
    name = f"{dossier.name}, {title(asset).lower()}{order}, {sex} {dossier.period}"
    result = dossier.by_sex(asset)[sex]
    frame = rates(result.frame, column).dropna(subset="q")
    return table_from_frame(frame, name=name, basis=basis_of(result, column))
