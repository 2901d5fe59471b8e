"""One named column of numbers by age, such as the share of smokers."""

from collections.abc import Sequence

import pandas as pd

from mortality_assets.files import Location
from mortality_assets.model.partition import Sex
from mortality_assets.sources.core.keys import KEY_HEADERS
from mortality_assets.sources.core.layout import Request
from mortality_assets.sources.core.names import Vocabulary
from mortality_assets.sources.figures import AGE_KIND, VALUE
from mortality_assets.sources.read import read_figures
from mortality_assets.sources.selection import of_sex, whole_population
from mortality_assets.study.reading import Reading

_NAME = "chosen_column"
_REQUEST = Request(
    "figures by age",
    Vocabulary(KEY_HEADERS | {_NAME: ()}),
    frozenset({_NAME}),
    rates=frozenset({_NAME}),
    lacks=lambda names: None if _NAME in names else _NAME,
)


def read_column(
    files: Sequence[Location], column: str, sex: Sex | None, reading: Reading | None = None
) -> pd.DataFrame:
    """``age`` and ``value``, sorted, without the empty cells. An open age is its first age."""
    reading = reading or Reading()
    chosen = reading.model_copy(update={"columns": {**reading.columns, _NAME: column}})
    figures = of_sex(read_figures(files, _REQUEST, chosen), sex)
    figures = figures.only(figures.frame[AGE_KIND] != "unknown", "unknown age")
    figures = figures.only(figures.frame[VALUE].notna(), "no figures")
    figures.refuse(figures.frame["age"] < 0, "has no first age. Give it, as in 100+.")
    wide = whole_population(figures, ["age"]).by_measure(["age"])
    return wide.reindex(columns=["age", _NAME]).rename(columns={_NAME: "value"})
