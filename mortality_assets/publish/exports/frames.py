"""A dossier's results as frames and tables to export."""

from typing import Literal

import pandas as pd

from mortality_assets.errors import InputError, suggestion
from mortality_assets.model.partition import Sex
from mortality_assets.model.tables import Table, table_from_frame
from mortality_assets.publish.dossier import Dossier
from mortality_assets.publish.wording import title
from mortality_assets.stages.contract import Source
from mortality_assets.stages.result import Result

Order = Literal[1, 2]
ORDERS: dict[Order, str] = {1: "first_order", 2: "second_order"}
_INDEX = ("birth_year", "age", "duration")


def stages(dossier: Dossier) -> list[str]:
    """The assets that were calculated, and have rows."""
    return [
        name
        for name in dossier.names
        if not isinstance(dossier.declaration(name), Source)
        and any(len(result.frame) for result in dossier.by_sex(name).values())
    ]


def results_of(dossier: Dossier, asset: str) -> dict[Sex, Result]:
    if asset not in dossier.names:
        raise InputError(
            f"{dossier.key} has no stored asset {asset!r}. {suggestion(asset, dossier.names)}"
        )
    return dossier.by_sex(asset)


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


def combined(dossier: Dossier, asset: str, column: str | None = None) -> pd.DataFrame:
    """The sexes below one another: all columns, or only this column of rates."""
    frames = [
        (result.frame if column is None else rates(result.frame, column)).assign(sex=sex)
        for sex, result in results_of(dossier, asset).items()
    ]
    frame = pd.concat(frames, ignore_index=True)
    return frame[["sex", *frame.columns.drop("sex")]]


def table(dossier: Dossier, asset: str, sex: Sex, column: str) -> Table:
    order = {"q_first_order": ", first order", "q_second_order": ", second order"}.get(column, "")
    name = f"{dossier.name}, {title(asset).lower()}{order}, {sex} {dossier.period}"
    frame = rates(dossier.by_sex(asset)[sex].frame, column).dropna(subset="q")
    return table_from_frame(frame, name=name)
