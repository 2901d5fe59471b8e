"""From a tail's method to its model and rates, for the chosen tail and for the candidates."""

from dataclasses import dataclass

import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.methods.curve import as_curve
from mortality_assets.methods.tail.model import TailModel
from mortality_assets.methods.tail.sensitivity import SupportSensitivity, support_sensitivity
from mortality_assets.model.partition import MAX_AGE, Sex
from mortality_assets.model.tables import PeriodTable
from mortality_assets.study.table import TableSettings
from mortality_assets.study.tail import LAST_RELIABLE_AGE, SUPPORT_LENGTH, Curve, TailMethod


@dataclass(frozen=True, eq=False)
class FittedTail:
    model: TailModel
    rates: PeriodTable
    #: None where nothing is fitted.
    support: tuple[int, int] | None
    sensitivity: SupportSensitivity | None
    #: Whether q = 1 at the final age follows the tail.
    closes: bool

    @property
    def largest_shift_effect(self) -> float | None:
        """The largest relative change of any rate when the support shifts."""
        if self.sensitivity is None or not self.sensitivity.tails:
            return None
        chosen = pd.Series(self.rates.q)
        moves = [(tail.q / chosen - 1).abs() for tail in self.sensitivity.tails.values()]
        return float(pd.concat(moves).fillna(0.0).max())


def fit_tail(method: TailMethod, body: pd.DataFrame, table: TableSettings, sex: Sex) -> FittedTail:
    curve, mortality = as_curve(body), table.decrement == "death"
    closes = mortality and method.closes_table if method.close is None else method.close
    last_age, given = table.final_age - closes, method.in_effect()["parameters"]
    support = method.support_on(curve, last_age) if given is None else None
    from_age = _planned_from_age(method, curve, support, last_age)

    def model_on(ages: tuple[int, int] | None) -> TailModel:
        join = None if from_age is None else from_age - 1
        data = Curve(curve, ages or (0, 0), join, table.final_age, sex)
        return method.model(method.fit(data) if given is None else given)

    def rates_of(model: TailModel) -> PeriodTable:
        return model.table(first_age, last_age, rising=mortality, max_q=method.max_q)

    model = model_on(support)
    first_age = (
        model.closest_age(curve, _search_ages(method, curve, support, last_age))
        if from_age is None
        else from_age
    )
    rates = rates_of(model)
    sensitivity = None
    if support is not None:
        sensitivity = support_sensitivity(lambda ages: rates_of(model_on(ages)), support)
    return FittedTail(model, rates, support, sensitivity, closes)


def _planned_from_age(
    method: TailMethod, curve: pd.Series, support: tuple[int, int] | None, last_age: int
) -> int | None:
    """None where the model is to take over at the closest age."""
    if method.from_age == "closest":
        return None
    from_age = method.from_age
    if from_age is None:
        end = support[1] if support else min(LAST_RELIABLE_AGE, last_age - 1)
        from_age = min(int(curve.index[-1]), end) + 1
    if from_age > last_age:
        raise InputError(
            f"The tail is to start at age {from_age}, but it ends at {last_age}. "
            "Lower from_age, or raise final_age."
        )
    if from_age <= curve.index[0]:
        raise InputError(
            f"A tail from age {from_age} leaves nothing of the curve, which starts at "
            f"{curve.index[0]}. Raise from_age and final_age above that."
        )
    return from_age


def _search_ages(
    method: TailMethod, curve: pd.Series, support: tuple[int, int] | None, last_age: int
) -> tuple[int, int]:
    usual = min(int(curve.index[-1]), last_age, LAST_RELIABLE_AGE) - SUPPORT_LENGTH + 1
    first, last = method.search_ages or (support[0] if support else usual, MAX_AGE)
    return first, min(last, last_age)
