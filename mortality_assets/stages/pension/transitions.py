"""The asset ``transition_table``: all rates of the pension basis, side by side."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortality_assets.message import Message, joined, say
from mortality_assets.methods.pension.basis import AGES, PensionBasis
from mortality_assets.methods.pension.model import PensionRates
from mortality_assets.model.arrays import Floats
from mortality_assets.model.basis import Basis
from mortality_assets.stages.bases import bases_check, bases_verdict
from mortality_assets.stages.chart import Chart, Listing, Series, Statement
from mortality_assets.stages.contract import Cell, Needs, Step, Trace, Verdict, check, stage
from mortality_assets.stages.lookup import middle_cohort, rows_of
from mortality_assets.stages.pension.tables import ORDERS, TITLES, table_of
from mortality_assets.stages.result import Result
from mortality_assets.study.pension import MORTALITIES, PensionSettings
from mortality_assets.text import spans

#: The column of each table.
RATES = {
    "active": "q_active",
    "incidence": "incidence",
    "disabled": "q_disabled",
    "retired": "q_retired",
    "survivor": "q_survivor",
    "married": "married",
}
_SYMBOLS = ("qᵃ", "i", "qⁱ", "qʳ", "qʷ", "h")
_FORMULA = say("An active life stays so with the probability 1 − qᵃ − i, in dependent rates")
#: Period tables whose base years lie further apart than this are named.
_YEARS_APART = 3


@dataclass(frozen=True)
class PensionTables(Needs):
    pension_active: Result | None
    active_mortality: Result | None
    pension_incidence: Result | None
    incidence_rates: Result | None
    pension_disabled: Result
    pension_retired: Result
    pension_survivor: Result
    pension_married: Result

    def assets(self) -> dict[str, str]:
        """The asset of each table."""
        names = {role: f"pension_{role}" for role in RATES}
        names |= {"active": "active_mortality"} if self.active_mortality else {}
        return names | ({"incidence": "incidence_rates"} if self.incidence_rates else {})

    def by_role(self) -> dict[str, Result]:
        return {role: getattr(self, name) for role, name in self.assets().items()}


def rates_of(transitions: Result, order: int) -> PensionRates:
    """The model's rates again, from the stored table."""
    frame = transitions.frame[transitions.frame["order"] == order]
    born = frame["birth_year"].unique() if "birth_year" in frame else None
    shape = (1 if born is None else len(born), -1)
    first_age = frame["age"].min()

    def grid(column: str) -> Floats:
        rates = frame[column].to_numpy().reshape(shape)
        return np.pad(rates, [(0, 0), (first_age, 0)], constant_values=np.nan)

    return PensionRates(
        transitions.figures["retirement_age"],
        spouse_age=grid("spouse_age")[0],
        birth_years=born,
        **{role: grid(column) for role, column in RATES.items()},
    )


@check(say("Each table's first order lies on its own safe side, and none lacks a margin."))
def pension_margins_safe(tables: PensionTables) -> Verdict:
    problems, without = [], []
    for role, table in tables.by_role().items():
        second, first = (table.frame[column] for column in ORDERS.values())
        wrong = first > second if role in MORTALITIES else first < second
        if wrong.any():
            problems.append(
                say(
                    "{table}: the first order lies on the unsafe side at age {ages}. Mortality "
                    'needs risk = "survival", and incidence and survivors need risk = "death".',
                    table=TITLES[role],
                    ages=spans(table.frame["age"][wrong]),
                )
            )
        without += [TITLES[role]] * bool(first.equals(second) and first.any())
    if without and len(without) < len(RATES):
        problems.append(
            say(
                "These tables have no margin, though others have: {tables}. Give each one, as in "
                "incidence = {{ rate = 0.01, margin = 0.15 }}.",
                tables=joined(without, "; "),
            )
        )
    if problems:
        return Verdict(False, joined(problems))
    if without:
        return Verdict(True, say("No table has a margin, so both orders are the same."))
    return Verdict(True, say("Every table's first order lies on its safe side."))


def _unlike(role: str, table: Result, retired: Result, has_trend: bool) -> Iterator[Message]:
    basis, title = table.basis, TITLES[role]
    if basis.decrement and (basis.decrement == "death") != (role in MORTALITIES):
        words = basis.words()["decrement"]
        yield say("{table}: its rates measure {words}. Name another.", table=title, words=words)
    if basis.order == 1:
        yield say("{table}: a first-order table serves as the best estimate.", table=title)
    if table.figures.get("select_left_out"):
        yield say("{table}: its select rates are left out.", table=title)
    if role not in MORTALITIES or "birth_year" in table.frame:
        return
    if has_trend:
        yield say(
            "{table}: it has no trend, though other tables have. Make it the base_table of a "
            "segment, which then has the study's trend.",
            table=title,
        )
    elif abs((basis.base_year or np.nan) - (retired.basis.base_year or np.nan)) > _YEARS_APART:
        yield say(
            "{table}: it belongs to {year:.6g}, and that of retired lives to {other:.6g}.",
            table=title,
            year=basis.base_year,
            other=retired.basis.base_year,
        )


@bases_check
def _bases_agree(tables: PensionTables) -> Verdict:
    roles = tables.by_role()
    has_trend = any("birth_year" in roles[role].frame for role in roles if role in MORTALITIES)
    problems = [
        line
        for role, table in roles.items()
        for line in _unlike(role, table, tables.pension_retired, has_trend)
    ]
    converted = [
        say("{table}: converted from {basis} to exact age.", table=TITLES[role], basis=basis)
        for role, table in roles.items()
        if (basis := table.figures.get("converted_from"))
    ]
    return bases_verdict(problems, converted)


def _explain(tables: PensionTables, settings: PensionSettings, result: Result, cell: Cell) -> Step:
    rows = rows_of(result, cell).set_index("order")
    known = [role for role, column in RATES.items() if rows[column].notna().all()]
    working = [
        say(
            "{table}: second order {second:.8g}, first order {first:.8g}",
            table=TITLES[role],
            second=rows[RATES[role]][2],
            first=rows[RATES[role]][1],
        )
        for role in known
    ]
    if "active" in known and result.figures["method"] != "none":
        working.append(
            say(
                "The first two are made dependent by the method '{method}'.", method=settings.method
            )
        )
    if settings.disabled_retire and cell.age >= settings.retirement_age and "disabled" in known:
        known.remove("disabled")
        working.append(say("At this age disabled lives die as retired ones."))
    staying = 1 - rows["q_active"][1] - rows["incidence"][1]
    uses = [Trace(tables.assets()[role]) for role in known]
    return Step(None if np.isnan(staying) else float(staying), _FORMULA, working, uses)


def _charts(result: pd.DataFrame) -> list[Chart]:
    rows = middle_cohort(result[result["order"] == 2])
    rows = rows[rows[["q_active", "q_retired"]].notna().any(axis=1) & (rows["q_retired"] != 1)]
    series = [
        Series(TITLES[role], rows["age"], rows[column], "dashed" if role == "incidence" else "line")
        for role, column in RATES.items()
        if role != "married"
    ]
    return [Chart(say("The rates of the pension basis, second order"), series, y_scale="log")]


def _summary(result: Result) -> list[Statement]:
    said = say(
        "Active lives die or become disabled until they retire at {age}. Moves happen in "
        "mid-year, and there is no recovery.",
        age=result.figures["retirement_age"],
    )
    rows = middle_cohort(result.frame[result.frame["order"] == 1])
    caption = say("The first-order pension basis")
    if "birth_year" in rows:
        caption = say("The first-order pension basis, born {year}", year=rows["birth_year"].iloc[0])
    headings = {"age": say("Age"), **dict(zip(RATES.values(), _SYMBOLS, strict=True))}
    named = (joined([headings[column], TITLES[role]], ": ") for role, column in RATES.items())
    key = joined([*named, joined(["y", say("The survivor's age")], ": ")], "; ") + "."
    formats = dict.fromkeys(RATES.values(), ".6f") | {"spouse_age": ".0f"}
    headings["spouse_age"] = "y"
    return [said, Listing(joined([caption, key], ". "), rows, headings, formats, appendix=True)]


@stage(
    group="pension",
    title=say("The pension basis"),
    description=say(
        "The yearly rates between the states of a pension scheme. {formula}.", formula=_FORMULA
    ),
    columns={
        "order": "1 with safety margins, 2 as the best estimate",
        "birth_year": "Year of birth, if any table has a trend",
        "age": "Exact age",
        "q_active": "The dependent mortality of active lives, below the retirement age",
        "incidence": "Their dependent rate of becoming disabled",
        "q_disabled": "The mortality of disabled lives",
        "q_retired": "The mortality of retired lives",
        "q_survivor": "The mortality of survivors, by their own age and birth year",
        "married": "The probability that a death leaves a survivor",
        "spouse_age": "That survivor's age",
    },
    explain=_explain,
    charts=_charts,
    summary=_summary,
    checks=[pension_margins_safe, _bases_agree],
)
def transition_table(
    tables: PensionTables, spouse_ages: pd.DataFrame, settings: PensionSettings
) -> Result:
    method, frames = "none" if tables.incidence_rates else settings.method, []
    for order in (1, 2):
        rates = PensionBasis(
            retirement_age=settings.retirement_age,
            method=method,
            disabled_retire=settings.disabled_retire,
            **{role: table_of(table, order) for role, table in tables.by_role().items()},  # type: ignore[arg-type]
        ).rates()
        born = [0] if rates.birth_years is None else rates.birth_years
        index = pd.MultiIndex.from_product(
            [[order], born, AGES], names=["order", "birth_year", "age"]
        )
        columns = {column: getattr(rates, role).ravel() for role, column in RATES.items()}
        frames.append(pd.DataFrame(columns, index).reset_index())
    frame = pd.concat(frames).merge(spouse_ages, on="age")
    with_rates = frame["age"][frame[list(RATES.values())[:-1]].notna().any(axis=1)]
    frame = frame[frame["age"].between(with_rates.min(), with_rates.max())]
    frame = frame.drop(columns=["birth_year"] * (rates.birth_years is None))
    figures = {"retirement_age": settings.retirement_age, "method": method}
    retired = tables.pension_retired.basis
    return Result(frame, figures, basis=Basis(base_year=retired.base_year, age_basis="exact"))
