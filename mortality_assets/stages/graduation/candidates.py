"""The asset ``graduation_candidates``: other graduations beside the chosen one."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from mortality_assets.errors import InputError, MortalityError
from mortality_assets.message import joined, say
from mortality_assets.methods.goodness_of_fit.battery import GoodnessOfFit
from mortality_assets.methods.goodness_of_fit.diagnostics import REFERENCE_INTEREST
from mortality_assets.methods.graduation.observed import Observed
from mortality_assets.stages.chart import (
    Chart,
    Listing,
    Series,
    Statement,
)
from mortality_assets.stages.contract import Cell, Needs, Stage, Step, Trace, settings_of, stage
from mortality_assets.stages.graduation.curve import graduate, working
from mortality_assets.stages.graduation.fit_checks import fit_figures, run_tests
from mortality_assets.stages.graduation.observed import Insured, PopulationRates
from mortality_assets.stages.result import Result
from mortality_assets.study.candidates import CHOSEN, CandidatesSettings
from mortality_assets.study.graduation import GraduationMethod
from mortality_assets.study.population import PopulationSettings
from mortality_assets.study.settings import Settings
from mortality_assets.text import spans

_TESTS = list(GoodnessOfFit.__dataclass_fields__)
_TEXT = ("candidate", "method", "ages", "tests_failed", "failure")
_COLUMNS = {
    "candidate": f"The candidate's name; {CHOSEN} is the curve that the table uses",
    "method": "The method",
    "ages": "The ages that have both a raw and a graduated rate, over which it is measured",
    "degrees_of_freedom": "The degrees of freedom that the fit uses up",
    "fit": "Σ(q_raw − q)²",
    "chi_square": "Σ(d − lq)²/(lq)",
    "smoothness": "√Σ(Δ^m q)², with the same m for all",
    "actual_to_expected": "Σd / Σlq",
    "present_value_change": "The relative change in term cover over those ages, from raw rates",
    **{f"p_{test}": f"The p-value of the {test.replace('_', ' ')} test" for test in _TESTS},
    "tests_failed": "The tests that fail at 5 %",
    "failure": "Why the candidate gives no valid curve",
}


@dataclass(frozen=True)
class Candidates(Needs):
    """The candidates graduate the experience or, in a study without one, the population."""

    insured: Insured | None
    graduation: GraduationMethod | None
    #: Needed only where it is a calibration.
    graduated_rates: Result | None
    population: PopulationRates | None
    population_settings: PopulationSettings | None
    candidates: CandidatesSettings

    @cached_property
    def observed(self) -> Observed:
        data = self.insured or self.population
        assert data is not None
        return data.observed()

    @property
    def chosen(self) -> GraduationMethod | None:
        """None for a calibration."""
        return self.population_settings.graduation if self.population_settings else self.graduation

    def listed(self) -> dict[str, GraduationMethod]:
        """By name. A candidate without ages of its own takes those of the chosen graduation."""
        shared = {"ages": self.chosen.ages} if self.chosen else {}
        listed = sorted(self.candidates.graduation.items())
        return {name: one if one.ages else one.model_copy(update=shared) for name, one in listed}

    def curves(self) -> Iterator[tuple[str, str, Result | str]]:
        """Name, method, and the curve or the reason why there is none."""
        if self.graduated_rates is not None:
            yield CHOSEN, "calibration", self.graduated_rates
        elif self.chosen:
            yield CHOSEN, self.chosen.method, graduate(self.observed, self.chosen)
        for name, method in self.listed().items():
            try:
                yield name, method.method, graduate(self.observed, method)
            except MortalityError as error:
                yield name, method.method, str(error)


def _measured(curve: Result, order: int, interest: float, has_deaths: bool) -> dict[str, Any]:
    row: dict[str, Any] = {"ages": spans(curve.frame.dropna(subset=["q", "q_raw"])["age"])}
    row |= fit_figures(curve.frame, curve.figures["degrees_of_freedom"], order, interest)
    if not has_deaths:
        return row | {"chi_square": None}
    tests = run_tests(curve)
    row["tests_failed"] = ", ".join(outcome.test for outcome in tests if not outcome.passed)
    return row | {f"p_{outcome.test}": outcome.p_value for outcome in tests}


def _recorded(result: Result) -> dict[str, pd.Series]:
    return {c["candidate"]: pd.Series(c["q"], c["age"]) for c in result.notes["curves"]}


def _explain(comparison: Candidates, result: Result, cell: Cell) -> Step:
    curves, listed, observed = _recorded(result), comparison.listed(), comparison.observed
    lines = []
    for name, rates in curves.items():
        if cell.age not in rates:
            continue
        q = rates[cell.age]
        steps: list[str] = [say("q = {q:.8g}", q=q)]
        if name != CHOSEN:
            steps = [listed[name].formula, *working(observed, listed[name], cell.age, q)]
        lines += [joined([name, line], ": ") for line in steps]
    if not lines:
        covered = spans(age for rates in curves.values() for age in rates.index)
        raise InputError(f"No candidate has age {cell.age}. Choose one of {covered}.")
    source = "raw_rates" if comparison.insured else "population_data"
    uses = [Trace(source)] if cell.age in observed.ages else []
    formula = say("Each candidate's own formula, fitted to the same raw rates")
    return Step(None, formula, lines, uses)


def _charts(comparison: Candidates, result: Result) -> list[Chart]:
    curves = {name: rates[rates > 0] for name, rates in _recorded(result).items()}
    drawn = {age for rates in curves.values() for age in rates.index}
    raw = comparison.observed.rates.set_index("age")["q"]
    raw = raw[(raw > 0) & raw.index.isin(drawn)]

    def series(base: pd.Series | float) -> list[Series]:
        points = (raw / base).dropna()
        lines = {name: (rates / base).dropna() for name, rates in curves.items()}
        return [
            Series(say("Raw"), points.index, points, "points", role="observed"),
            *(Series(name, rates.index, rates) for name, rates in lines.items()),
        ]

    title = say("Candidates against the chosen curve")
    return [
        Chart(say("Candidate graduations"), series(1.0), y_scale="log"),
        Chart(title, series(curves[CHOSEN]), y_label=say("q / chosen q"), y_scale="percent"),
    ]


def _summary(result: Result) -> list[Statement]:
    columns = {
        "candidate": say("Candidate"),
        "method": say("Method"),
        "degrees_of_freedom": say("Degrees of freedom"),
        "p_chi_square": say("p-value of χ²"),
        "present_value_change": say("Change in term cover"),
    }
    formats = {"degrees_of_freedom": ".1f", "p_chi_square": ".3f", "present_value_change": "+.2%"}
    caption = say("Other graduations of the same raw rates. No rate depends on them.")
    return [Listing(caption, result.frame, columns, formats)]


@stage(
    group="graduation",
    title=say("Other graduations"),
    description=say(
        "The graduations of [candidates.graduation] beside the chosen one: fit Σ(q_raw − q)², "
        "smoothness √Σ(Δ^m q)², degrees of freedom, the tests, and the effect on a present value. "
        "No rate depends on it."
    ),
    columns=_COLUMNS,
    explain=_explain,
    charts=_charts,
    summary=_summary,
)
def graduation_candidates(comparison: Candidates) -> Result:
    chosen, population = comparison.chosen, comparison.population
    order = chosen.smoothness_order if chosen else 3
    interest = chosen.reference_interest if chosen else REFERENCE_INTEREST
    has_deaths = population is None or population.population_data.frame["deaths"].notna().any()
    rows, rates = [], []
    for name, method, curve in comparison.curves():
        row = dict.fromkeys(_TEXT, "") | {"candidate": name, "method": method}
        if isinstance(curve, str):
            rows.append(row | {"failure": curve})
        else:
            rows.append(row | _measured(curve, order, interest, has_deaths))
            rates.append({"candidate": name} | curve.frame[["age", "q"]].dropna().to_dict("list"))
    frame = pd.DataFrame(rows, columns=list(_COLUMNS))
    frame = frame.astype({name: "str" if name in _TEXT else float for name in _COLUMNS})
    figures = {
        "candidates": len(rows) - 1,
        "candidates_that_fail": len(rows) - len(rates),
        "smoothness_order": order,
        "reference_interest": interest,
    }
    return Result(frame, figures, notes={"curves": rates})


def candidates_stage(settings: Settings, candidates: CandidatesSettings) -> Stage:
    unused = ["population_data", "population_history", settings_of("population")]
    chosen = settings.graduation
    if not (chosen or settings.calibration):
        if settings.population is None:
            raise InputError(
                "[candidates.graduation] has no curve to compare with. Add [graduation], "
                "[calibration] or [population], or remove the candidates."
            )
        unused, chosen = ["raw_rates", "experience_cells"], settings.population.graduation
    if not settings.calibration:
        unused.append("graduated_rates")
    if not any(one and one.second_dimension for one in (chosen, *candidates.graduation.values())):
        unused += ["experience_cells", "population_history"]
    return graduation_candidates.without(*unused)
