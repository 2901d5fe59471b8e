"""Graduates experience that was read straight from files, without a study."""

from typing import NamedTuple

import pandas as pd

from mortality_assets.errors import InputError, MortalityError, placed, suggestion
from mortality_assets.methods.graduation.observed import Observed
from mortality_assets.stages.experience.from_files import Experience
from mortality_assets.stages.graduation.curve import graduate
from mortality_assets.stages.graduation.fit_checks import run_tests
from mortality_assets.stages.graduation.graduated_surface import whole_surface
from mortality_assets.stages.result import Result
from mortality_assets.study.experience import ExperienceSettings
from mortality_assets.study.graduation import GraduationMethod
from mortality_assets.text import spans

_SHOWN = {
    "smoothness": "smoothness {:.4g}",
    "fit": "fit {:.4g}",
    "chi_square": "χ² {:.2f}",
    "degrees_of_freedom": "{:.4g} degrees of freedom",
    "present_value_change": "term cover {:+.2%}",
}
_WARNINGS = {
    "ages_without_data": "age {} has no data, so its rate comes from the other ages alone.",
    "ages_without_rate": "the method gives no rate at age {}.",
}


class Graduated(NamedTuple):
    #: ``sex``, ``age``, ``q_raw`` and ``q``; a surface has a row for each of its cells.
    frame: pd.DataFrame
    #: The diagnostics and the tests, as lines of text.
    summary: list[str]


def graduate_each_sex(
    found: Experience, reading: ExperienceSettings, settings: GraduationMethod, only: str | None
) -> list[Graduated]:
    """``found`` holds cells. ``only`` chooses one sex; "all" pools those of the file."""
    if found.reconciliation and reading.method not in ("duration", "initial"):
        raise InputError(
            f"Records are graduated here with the estimator duration or initial, not "
            f"{reading.method}. Use a study for it."
        )
    if set(found.groups) - {settings.second_dimension}:
        raise InputError("Groups are not graduated apart here. Give each group a file of its own.")
    cells = found.frame
    if cells.empty:
        raise InputError("No exposure is left. Check the period and the filters.")
    sexes = list(cells["sex"].unique())
    if only == "all" and only not in sexes:
        cells = cells.assign(sex="all")
    elif only is not None and only not in sexes:
        raise InputError(f"The data have no sex {only!r}. {suggestion(only, sexes)}")
    fits = []
    for sex in [only] if only else sexes:
        own, by_amount = cells[cells["sex"] == sex], reading.weight == "amount"
        observed = Observed.of_cells(own, None, by_amount, found.variance_inflation)
        with placed(f"{', '.join(reading.file or ())}, sex {sex}", MortalityError):
            fits.append(_graduated(sex, observed, settings))
    return fits


def _graduated(sex: str, observed: Observed, settings: GraduationMethod) -> Graduated:
    curve = graduate(observed, settings)
    if settings.second_dimension:
        frame = whole_surface(observed, settings).frame
    else:
        frame = curve.frame.filter(["age", "q_raw", "q", "standard_error"])
    frame.insert(0, "sex", sex)
    return Graduated(frame, _summary(sex, curve, settings))


def _summary(sex: str, curve: Result, method: GraduationMethod) -> list[str]:
    figures = curve.figures
    shown = [text.format(figures[key]) for key, text in _SHOWN.items() if figures[key] is not None]
    lines = [f"{sex}, ages {spans(curve.frame['age'])}: {', '.join(shown)}"]
    if parameters := figures.get("parameters"):
        lines.append("  " + ", ".join(f"{key} = {value:.8g}" for key, value in parameters.items()))
    if at_limit := figures.get("parameters_at_a_limit"):
        lines.append(f"  At the limit of its range: {', '.join(at_limit)}")
    if method.smooths:
        lines += [f"  {test.test:<13}{test.verdict:<7} {test}" for test in run_tests(curve)]
    return lines + [
        f"  Warning: {text.format(figures[key])}"
        for key, text in _WARNINGS.items()
        if key in figures
    ]
