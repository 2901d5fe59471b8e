"""The asset ``age_shift``."""

import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.message import Message, say
from mortality_assets.methods.generations import shift
from mortality_assets.model.tables import GenerationTable
from mortality_assets.stages.chart import Chart, Formula, Listing, Series, Statement
from mortality_assets.stages.contract import Cell, Rule, Step, Trace, Verdict, check, stage
from mortality_assets.stages.interest import interest_of, interest_words
from mortality_assets.stages.lookup import rows_at
from mortality_assets.stages.result import Result
from mortality_assets.study.generations import AgeShiftSettings
from mortality_assets.text import spans

FORMULA = say(
    "q(x, born G) ≈ q(x + Δ(G), base cohort), with the whole, never rising Δ that minimises "
    "Σ (shifted annuity / exact annuity − 1)²"
)
_RATES = {1: "q_first_order", 2: "q_second_order"}


def _worst(result: Result) -> Message:
    return say(
        "The age shift misses an annuity by {error:+.1%} at most (born {born}, age {age}).",
        error=result.figures["worst_error"],
        born=result.figures["worst_birth_year"],
        age=result.figures["worst_age"],
    )


@check(say("No annuity on the shifted table is off by more than the limit."), Rule(limit=0.1))
def age_shift_error(result: Result, rule: Rule) -> Verdict:
    found = _worst(result)
    beyond = result.frame["birth_year"][result.frame["worst_error"].abs() > rule.limit]
    if len(beyond):
        found += " " + say(
            "It misses by more than {limit:.1%} for the birth years {born}. Value those with the "
            "generation table, or choose a nearer base cohort or fewer ages.",
            limit=rule.limit,
            born=spans(beyond),
        )
    return Verdict(beyond.empty, found, {"worst_error": result.figures["worst_error"]})


def _explain(
    generation_table: pd.DataFrame,
    settings: AgeShiftSettings,
    age_shift_spot_rates: Result | None,
    result: Result,
    cell: Cell,
) -> Step:
    row = rows_at(result.frame, birth_year=cell.birth_year).iloc[0]
    years, base = int(row["shift"]), settings.base_cohort
    table = rows_at(generation_table, birth_year=base)
    rows_at(table, age=cell.age)
    read_at = int(min(max(cell.age + years, table["age"].min()), table["age"].max()))
    q = rows_at(table, age=read_at)[_RATES[settings.order]].iloc[0]
    working = [
        say(
            "Annuities due at {interest} and ages {first}–{last}, from the base year on, match "
            "best with Δ({born}) = {shift:+d}.",
            interest=interest_words(interest_of(settings.interest, age_shift_spot_rates)),
            first=settings.ages[0],
            last=settings.ages[1],
            born=cell.birth_year,
            shift=years,
        ),
        say(
            "The worst match is at age {age:g}: {shifted:.6f} / {exact:.6f} − 1 = {error:+.4%}",
            age=row["worst_age"],
            shifted=row["annuity_shifted"],
            exact=row["annuity_exact"],
            error=row["worst_error"],
        ),
        say(
            "Age {age} is read at age {at} of those born in {born}: q = {q:.8g}",
            age=cell.age,
            at=read_at,
            born=base,
            q=q,
        ),
    ]
    uses = [Trace("generation_table"), Trace("generation_table", Cell(read_at, base))]
    return Step(float(years), FORMULA, working, uses)


def _charts(result: Result) -> list[Chart]:
    frame = result.frame
    marks: dict[str, float] = {say("Base cohort"): result.figures["base_cohort"]}
    born, axis = frame["birth_year"], say("Birth year")
    shifts = [Series(say("Matched to annuities"), born, frame["shift"], "steps")]
    if "published_shift" in frame:
        shifts.append(
            Series(say("Published"), born, frame["published_shift"], "points", role="reference")
        )
    errors = [Series(say("Worst error"), born, frame["worst_error"], "bars")]
    title = say("The worst error in an annuity's value")
    return [
        Chart(say("The age shift"), shifts, axis, say("Years"), marks=marks, levels=[0]),
        Chart(title, errors, axis, say("Shifted / exact − 1"), "percent", marks, levels=[0]),
    ]


def _summary(result: Result) -> list[Statement]:
    frame = result.frame
    runs = frame.groupby(frame["shift"].diff().ne(0).cumsum())
    rows = runs.agg(born=("birth_year", spans), shift=("shift", "first"))
    headings = {"born": say("Birth years"), "shift": say("Years")}
    return [
        Listing(say("The age shift"), rows, headings, {"shift": "+.0f"}, appendix=True),
        say(
            "The table of those born in {born} stands in for all birth years, read at a "
            "shifted age.",
            born=result.figures["base_cohort"],
        ),
        Formula("q_x^G approx q_(x + Delta(G))^(G_0)"),
        _worst(result),
    ]


@stage(
    group="projection",
    title=say("The age shift"),
    description=say("Rueff's age shift: {formula}.", formula=FORMULA),
    columns={
        "birth_year": "Year of birth",
        "shift": "Δ: the years to add to the age, to read the base cohort's table",
        "published_shift": "The shift given for comparison",
        "worst_error": "The largest relative error of an annuity due, among the matched ages",
        "worst_age": "The age of that error",
        "annuity_exact": "The annuity at that age on the generation table",
        "annuity_shifted": "The same on the base cohort's table, at the shifted age",
    },
    explain=_explain,
    charts=_charts,
    summary=_summary,
    checks=[age_shift_error],
)
def age_shift(
    generation_table: Result,
    settings: AgeShiftSettings,
    published_age_shift: pd.DataFrame | None,
    age_shift_spot_rates: Result | None,
) -> Result:
    table = GenerationTable.from_frame(generation_table.frame, _RATES[settings.order])
    if settings.base_cohort not in table.birth_years:
        raise InputError(
            f"The base cohort {settings.base_cohort} is not among the birth years "
            f"{spans(table.birth_years)}. Choose one of them, or widen 'birth_years' in "
            "[generations]."
        )
    frame = shift.age_shift(
        table,
        settings.base_cohort,
        interest=interest_of(settings.interest, age_shift_spot_rates),
        ages=settings.ages,
        from_year=generation_table.figures["base_year"],
    ).to_frame()
    if published_age_shift is not None:
        published = published_age_shift.set_index("birth_year")["shift"]
        frame.insert(2, "published_shift", frame["birth_year"].map(published))
    worst = frame.loc[frame["worst_error"].abs().idxmax()]
    figures = {
        "base_cohort": settings.base_cohort,
        "worst_error": worst["worst_error"],
        "worst_birth_year": int(worst["birth_year"]),
        "worst_age": int(worst["worst_age"]),
    }
    return Result(frame, figures, basis=generation_table.basis.but(order=settings.order))
