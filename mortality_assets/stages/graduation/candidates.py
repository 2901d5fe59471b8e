"""The asset ``graduation_candidates``: other graduations beside the chosen one."""

from typing import Any

import pandas as pd

from mortality_assets.errors import InputError, MortalityError
from mortality_assets.methods.goodness_of_fit import GoodnessOfFit
from mortality_assets.methods.goodness_of_fit.diagnostics import REFERENCE_INTEREST
from mortality_assets.stages.chart import Chart, Series
from mortality_assets.stages.contract import Cell, Given, Stage, Step, Trace, settings_of
from mortality_assets.stages.graduation.curve import graduate, smoothness_order
from mortality_assets.stages.graduation.fit_checks import fit_figures, run_tests
from mortality_assets.stages.graduation.observed import Observed, insured, population
from mortality_assets.stages.graduation.working import working
from mortality_assets.stages.result import Result
from mortality_assets.study.candidates import CHOSEN, CandidatesSettings
from mortality_assets.study.graduation import GraduationSettings, second_dimension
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


def _observed(given: Given) -> Observed:
    return insured(given) if "raw_rates" in given else population(given)


def _chosen(given: Given) -> GraduationSettings | None:
    """None for a calibration."""
    if "raw_rates" not in given:
        return given.settings("population", PopulationSettings).graduation
    if settings_of("graduation") in given:
        return given.settings("graduation", GraduationSettings)
    return None


def _listed(given: Given) -> dict[str, GraduationSettings]:
    """By name. A candidate without ages of its own takes those of the chosen graduation."""
    chosen = _chosen(given)
    listed = sorted(given.settings("candidates", CandidatesSettings).graduation.items())
    shared = {"ages": chosen.ages} if chosen else {}
    return {name: one if one.ages else one.model_copy(update=shared) for name, one in listed}


def _curves(given: Given) -> list[tuple[str, str, Result | str]]:
    """Name, method, and the curve or the reason why there is none. The chosen one comes first."""
    observed, chosen = _observed(given), _chosen(given)
    first = given["graduated_rates"] if chosen is None else graduate(observed, chosen)
    curves: list[tuple[str, str, Result | str]] = [
        (CHOSEN, chosen.method if chosen else "calibration", first)
    ]
    for name, settings in _listed(given).items():
        try:
            curves.append((name, settings.method, graduate(observed, settings)))
        except MortalityError as error:
            curves.append((name, settings.method, str(error)))
    return curves


def _measured(curve: Result, order: int, interest: float, has_deaths: bool) -> dict[str, Any]:
    row: dict[str, Any] = {"ages": spans(curve.frame.dropna(subset=["q", "q_raw"])["age"])}
    row |= fit_figures(curve.frame, curve.figures["degrees_of_freedom"], order, interest)
    if not has_deaths:
        return row | {"chi_square": None}
    tests = run_tests(curve)
    row["tests_failed"] = ", ".join(outcome.test for outcome in tests if not outcome.passed)
    return row | {f"p_{outcome.test}": outcome.p_value for outcome in tests}


def _compute(given: Given) -> Result:
    chosen = _chosen(given)
    order = smoothness_order(chosen) if chosen else 3
    interest = chosen.reference_interest if chosen else REFERENCE_INTEREST
    has_deaths = "raw_rates" in given or given.frame("population_data")["deaths"].notna().any()
    rows, rates = [], []
    for name, method, curve in _curves(given):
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


def _recorded(result: Result) -> dict[str, pd.Series]:
    return {c["candidate"]: pd.Series(c["q"], c["age"]) for c in result.notes["curves"]}


def _explain(given: Given, result: Result, cell: Cell) -> Step:
    curves, listed, observed = _recorded(result), _listed(given), _observed(given)
    lines = []
    for name, rates in curves.items():
        if cell.age not in rates:
            continue
        q = rates[cell.age]
        if name == CHOSEN:
            lines.append(f"{name}: q = {q:.8g}")
        else:
            steps = [listed[name].formula, *working(observed, listed[name], cell.age, q)]
            lines += [f"{name}: {line}" for line in steps]
    if not lines:
        covered = spans(age for rates in curves.values() for age in rates.index)
        raise InputError(f"No candidate has age {cell.age}. Choose one of {covered}.")
    source = "raw_rates" if "raw_rates" in given else "population_data"
    uses = [Trace(source)] if cell.age in observed.rates["age"].to_numpy() else []
    return Step(None, "Each candidate's own formula, fitted to the same raw rates", lines, uses)


def _charts(given: Given, result: Result) -> list[Chart]:
    curves = {name: rates[rates > 0] for name, rates in _recorded(result).items()}
    drawn = {age for rates in curves.values() for age in rates.index}
    raw = _observed(given).rates.set_index("age")["q"]
    raw = raw[(raw > 0) & raw.index.isin(drawn)]

    def series(base: pd.Series | float) -> list[Series]:
        points = (raw / base).dropna()
        lines = {name: (rates / base).dropna() for name, rates in curves.items()}
        return [
            Series("Raw", points.index, points, "points"),
            *(Series(name, rates.index, rates) for name, rates in lines.items()),
        ]

    title = "Candidates against the chosen curve"
    return [
        Chart("Candidate graduations", series(1.0), y_scale="log"),
        Chart(title, series(curves[CHOSEN]), y_label="q / chosen q", y_scale="percent"),
    ]


def candidates_stage(settings: Settings, candidates: CandidatesSettings) -> Stage:
    """The candidates graduate the experience or, in a study without one, the population."""
    methods = list(candidates.graduation.values())
    if settings.graduation:
        needs, cells = ["raw_rates", settings_of("graduation")], "experience_cells"
        methods.append(settings.graduation)
    elif settings.calibration:
        needs, cells = ["raw_rates", "graduated_rates"], "experience_cells"
    elif settings.population:
        needs, cells = ["population_data", settings_of("population")], "population_history"
        methods.append(settings.population.graduation)
    else:
        raise InputError(
            "[candidates.graduation] has no curve to compare with. Add [graduation], "
            "[calibration] or [population], or remove the candidates."
        )
    if any(second_dimension(method) for method in methods):
        needs.append(cells)
    return Stage(
        name="graduation_candidates",
        group="graduation",
        description="The graduations of [candidates.graduation] beside the chosen one: fit "
        "Σ(q_raw − q)², smoothness √Σ(Δ^m q)², degrees of freedom, the tests, and the effect on a "
        "present value. No rate depends on it.",
        columns=_COLUMNS,
        needs=[*needs, settings_of("candidates")],
        compute=_compute,
        explain=_explain,
        charts=_charts,
    )
