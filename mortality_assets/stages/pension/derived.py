"""The assets ``incidence_rates`` and ``active_mortality``, which follow from the other tables."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.message import say
from mortality_assets.methods.decrements.conversion import independent_rates, to_dependent
from mortality_assets.methods.decrements.prevalence import active_mortality_of, incidence_of
from mortality_assets.methods.pension.basis import AGES, birth_years_of, on_grid
from mortality_assets.model.arrays import Floats, Ints
from mortality_assets.stages.chart import Chart, Series
from mortality_assets.stages.contract import Cell, Step, Trace, stage
from mortality_assets.stages.lookup import middle_cohort, rows_of
from mortality_assets.stages.pension.tables import COLUMNS, ORDERS, TITLES, table_of
from mortality_assets.stages.result import Result
from mortality_assets.study.pension import PensionSettings

_INCIDENCE = say("P(x + 1)·(1 − qᵍ) = P(x)·(1 − qⁱ) + (1 − P(x))·i·p̃ⁱ")
_ACTIVE = say("lᵍqᵍ = lᵃ(qᵃ + i·(1 − p̃ⁱ)) + lⁱqⁱ")
#: Each step brings the dependent incidence some hundred times closer.
_STEPS = 8


class _Common(NamedTuple):
    """Tables at the birth years and ages that all of them have."""

    birth_years: Ints | None
    ages: Ints
    second: list[Floats]
    #: The first table's first order over its second.
    margin: Floats

    def result(self, q: Floats, like: Result) -> Result:
        """The first order has the margin of the table that the rates come from."""
        count = q.shape[1]
        born = [0] if self.birth_years is None else self.birth_years
        index = pd.MultiIndex.from_product([born, self.ages[:count]], names=["birth_year", "age"])
        orders = q.ravel(), np.minimum(q * self.margin[:, :count], 1).ravel()
        frame = pd.DataFrame(dict(zip(ORDERS.values(), orders, strict=True)), index).reset_index()
        frame = frame.drop(columns=["birth_year"] * (self.birth_years is None))
        return Result(frame, basis=like.basis)


def _common(results: Sequence[Result], until: int) -> _Common:
    born = birth_years_of(table_of(result, 2) for result in results)
    grids = np.array([on_grid(table_of(result, 2), born) for result in results])
    grids = np.concatenate([grids, [on_grid(table_of(results[0], 1), born)]])
    is_known = ~np.isnan(grids).any(axis=0) & (until > AGES)
    ages = np.flatnonzero(is_known.any(axis=0))
    if len(ages) < 2:
        raise InputError("the tables have no ages in common below the retirement age.")
    rows = is_known[:, ages].all(axis=1)
    *second, first = grids[:, rows][:, :, ages]
    margin = np.divide(first, second[0], out=np.ones_like(first), where=second[0] > 0)
    return _Common(None if born is None else born[rows], ages, second, margin)


def _step(formula: str, result: Result, cell: Cell, **used: Result | None) -> Step:
    second, first = rows_of(result, cell).iloc[0][list(ORDERS.values())]
    present = {name: one for name, one in used.items() if one is not None}
    working = [
        say("{name}: {rate:.8g}", name=name, rate=rows_of(one, cell)[ORDERS[2]].iloc[0])
        for name, one in present.items()
    ]
    working.append(
        say(
            "That gives {second:.8g}. With the margin of the first of these tables, the first "
            "order is {first:.8g}.",
            second=second,
            first=first,
        )
    )
    return Step(float(first), formula, working, [Trace(name) for name in present])


def _charts(result: pd.DataFrame) -> list[Chart]:
    result = middle_cohort(result)
    series = [
        Series(say("Second order"), result["age"], result[ORDERS[2]], role="second_order"),
        Series(say("First order"), result["age"], result[ORDERS[1]], role="first_order"),
    ]
    return [Chart(say("The derived rates"), series, y_scale="log")]


def _explain_incidence(
    result: Result,
    cell: Cell,
    pension_prevalence: Result,
    pension_total: Result,
    pension_disabled: Result,
) -> Step:
    used = {"pension_prevalence": pension_prevalence, "pension_total": pension_total}
    step = _step(_INCIDENCE, result, cell, **used, pension_disabled=pension_disabled)
    later = cell._replace(age=cell.age + 1)
    share = rows_of(pension_prevalence, later)[ORDERS[2]].iloc[0]
    working = [say("The prevalence a year later is {share:.8g}.", share=share), *step.working]
    return Step(step.value, step.formula, working, step.uses)


@stage(
    group="pension",
    title=TITLES["incidence"],
    description=say(
        "The dependent incidence i, from the prevalence P: {formula}.", formula=_INCIDENCE
    ),
    columns=COLUMNS,
    explain=_explain_incidence,
    charts=_charts,
    summary=lambda: [say("The incidence follows from the prevalence, with no recovery.")],
)
def incidence_rates(
    pension_prevalence: Result,
    pension_total: Result,
    pension_disabled: Result,
    settings: PensionSettings,
) -> Result:
    tables = pension_prevalence, pension_total, pension_disabled
    common = _common(tables, settings.retirement_age + 1)
    return common.result(incidence_of(common.ages, *common.second), pension_prevalence)


def _explain_active(
    result: Result,
    cell: Cell,
    pension_total: Result,
    pension_disabled: Result,
    pension_incidence: Result | None,
    incidence_rates: Result | None,
) -> Step:
    mortalities = {"pension_total": pension_total, "pension_disabled": pension_disabled}
    entries = {"pension_incidence": pension_incidence, "incidence_rates": incidence_rates}
    return _step(_ACTIVE, result, cell, **mortalities, **entries)


def _summary_of_active(result: pd.DataFrame, pension_prevalence: Result | None) -> list[str]:
    said = [say("The mortality of active lives follows from that of all and of disabled lives.")]
    start = say("All lives are taken to be active at age {age}.", age=result["age"].min())
    return [*said, *[start] * (pension_prevalence is None)]


@stage(
    group="pension",
    title=TITLES["active"],
    description=say("The mortality qᵃ of active lives, age by age: {formula}.", formula=_ACTIVE),
    columns=COLUMNS,
    explain=_explain_active,
    charts=_charts,
    summary=_summary_of_active,
)
def active_mortality(
    pension_total: Result,
    pension_disabled: Result,
    pension_incidence: Result | None,
    incidence_rates: Result | None,
    pension_prevalence: Result | None,
    settings: PensionSettings,
) -> Result:
    """It is independent if the incidence is, so that the two are combined as given ones are."""
    entries = filter(None, (pension_incidence, incidence_rates, pension_prevalence))
    common = _common([pension_total, pension_disabled, *entries], settings.retirement_age)
    total, disabled, given, *prevalence = common.second
    if prevalence or settings.method == "none":
        start = prevalence[0][:, 0] if prevalence else 0.0
        q = active_mortality_of(common.ages, total, disabled, given, start)
    else:
        q = total
        for _ in range(_STEPS):
            incidence = to_dependent(np.array([q, given]), settings.method)[1]
            both = {
                "q": active_mortality_of(common.ages, total, disabled, incidence),
                "i": incidence,
            }
            q = independent_rates(both, method=settings.method)["q"]
    return common.result(q, pension_total)
