"""The asset ``age_shift``."""

from mortality_assets.errors import InputError
from mortality_assets.methods.generations.shift import AgeShift, age_shift
from mortality_assets.model.tables import GenerationTable
from mortality_assets.stages.chart import Chart, Series
from mortality_assets.stages.contract import (
    Cell,
    Check,
    Given,
    Rule,
    Stage,
    Step,
    Trace,
    Verdict,
    settings_of,
)
from mortality_assets.stages.projection.recorded import rows_at
from mortality_assets.stages.result import Result
from mortality_assets.study.generations import AgeShiftSettings
from mortality_assets.text import spans

FORMULA = (
    "q(x, born G) ≈ q(x + Δ(G), base cohort), with the whole, never rising Δ that minimises "
    "Σ (shifted annuity / exact annuity − 1)²"
)
PUBLISHED = "published_age_shift"


def _fit(given: Given) -> AgeShift:
    settings: AgeShiftSettings = given.settings("age_shift", AgeShiftSettings)
    rates = "q_first_order" if settings.order == 1 else "q_second_order"
    table = GenerationTable.from_frame(given.frame("generation_table"), rates)
    if settings.base_cohort not in table.birth_years:
        raise InputError(
            f"The base cohort {settings.base_cohort} is not among the birth years "
            f"{spans(table.birth_years)}. Choose one of them, or widen 'birth_years' in "
            "[generations]."
        )
    return age_shift(
        table,
        settings.base_cohort,
        interest=settings.interest,
        ages=settings.ages,
        from_year=given["generation_table"].figures["base_year"],
    )


def compute(given: Given) -> Result:
    fit = _fit(given)
    frame = fit.to_frame()
    if PUBLISHED in given:
        published = given.frame(PUBLISHED).set_index("birth_year")["shift"]
        frame.insert(2, "published_shift", frame["birth_year"].map(published))
    worst = frame.loc[frame["worst_error"].abs().idxmax()]
    figures = {
        "base_cohort": fit.base_cohort,
        "worst_error": worst["worst_error"],
        "worst_birth_year": int(worst["birth_year"]),
        "worst_age": int(worst["worst_age"]),
    }
    return Result(frame, figures)


def _shift_error(_given: Given, result: Result, rule: Rule) -> Verdict:
    frame, figures = result.frame, result.figures
    found = (
        f"The age shift misses an annuity by {figures['worst_error']:+.1%} at most (born "
        f"{figures['worst_birth_year']}, age {figures['worst_age']})"
    )
    beyond = frame["birth_year"][frame["worst_error"].abs() > rule.limit]
    if beyond.empty:
        return Verdict(True, f"{found}.", {"worst_error": figures["worst_error"]})
    return Verdict(
        False,
        f"{found}, and by more than {rule.limit:.1%} for the birth years {spans(beyond)}. Value "
        "those with the generation table, or choose a nearer base cohort or fewer ages.",
        {"worst_error": figures["worst_error"]},
    )


def explain(given: Given, result: Result, cell: Cell) -> Step:
    settings: AgeShiftSettings = given.settings("age_shift", AgeShiftSettings)
    row = rows_at(result.frame, birth_year=cell.birth_year).iloc[0]
    shift, base = int(row["shift"]), settings.base_cohort
    table = rows_at(given.frame("generation_table"), birth_year=base)
    rows_at(table, age=cell.age)
    read_at = min(max(cell.age + shift, table["age"].min()), table["age"].max())
    q = rows_at(table, age=read_at)["q_first_order" if settings.order == 1 else "q_second_order"]
    working = [
        f"Annuities due at {settings.interest:.2%} and ages {settings.ages[0]}–{settings.ages[1]}, "
        f"from the base year on, match best with Δ({cell.birth_year}) = {shift:+d}.",
        f"The worst match is at age {row['worst_age']:g}: {row['annuity_shifted']:.6f} / "
        f"{row['annuity_exact']:.6f} − 1 = {row['worst_error']:+.4%}",
        f"Age {cell.age} is read at age {read_at} of those born in {base}: q = {q.iloc[0]:.8g}",
    ]
    uses = [Trace("generation_table"), Trace("generation_table", Cell(int(read_at), base))]
    return Step(float(shift), FORMULA, working, uses)


def charts(_given: Given, result: Result) -> list[Chart]:
    frame, marks = result.frame, {"Base cohort": result.figures["base_cohort"]}
    shifts = [Series("Matched to annuities", frame["birth_year"], frame["shift"], "steps")]
    if "published_shift" in frame:
        shifts.append(Series("Published", frame["birth_year"], frame["published_shift"], "points"))
    errors = [Series("Worst error", frame["birth_year"], frame["worst_error"], "bars")]
    title = "The worst error in an annuity's value"
    return [
        Chart("The age shift", shifts, "Birth year", "Years", marks=marks, levels=[0]),
        Chart(title, errors, "Birth year", "Shifted / exact − 1", "percent", marks, levels=[0]),
    ]


def stage(settings: AgeShiftSettings) -> Stage:
    published = [PUBLISHED] if settings.published else []
    return Stage(
        name="age_shift",
        group="projection",
        description=f"Rueff's age shift: {FORMULA}.",
        columns={
            "birth_year": "Year of birth",
            "shift": "Δ: the years to add to the age, to read the base cohort's table",
            "published_shift": "The shift given for comparison",
            "worst_error": "The largest relative error of an annuity due, among the matched ages",
            "worst_age": "The age of that error",
            "annuity_exact": "The annuity at that age on the generation table",
            "annuity_shifted": "The same on the base cohort's table, at the shifted age",
        },
        needs=["generation_table", settings_of("age_shift"), *published],
        compute=compute,
        explain=explain,
        charts=charts,
        checks=[
            Check(
                "age_shift_error",
                "No annuity on the shifted table is off by more than the limit.",
                _shift_error,
                Rule(limit=0.1),
            )
        ],
    )
