"""From a tail's settings to its model and rates, for the chosen tail and for the candidates."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from mortality_assets.errors import InputError, MethodError
from mortality_assets.methods import tail as models
from mortality_assets.methods.curve import as_curve
from mortality_assets.model.partition import MAX_AGE, Sex
from mortality_assets.model.tables import PeriodTable
from mortality_assets.study import tail as sections
from mortality_assets.study.table import TableSettings
from mortality_assets.text import spans

_MODELS: dict[str, Any] = {
    "logistic": models.Logistic,
    "kannisto": models.Kannisto,
    "gompertz": models.Gompertz,
    "quadratic-gompertz": models.QuadraticGompertz,
    "destatis": models.Destatis,
    "log-quadratic": models.LogQuadratic,
    "quadratic": models.Quadratic,
    "power-blend": models.PowerBlend,
    "cap": models.Cap,
}
#: Above this age most curves rest on too few lives to support a tail by default.
_LAST_RELIABLE_AGE = 95
_SUPPORT_LENGTH = 11


@dataclass(frozen=True, eq=False)
class FittedTail:
    model: models.TailModel
    rates: PeriodTable
    #: None where nothing is fitted.
    support: tuple[int, int] | None
    sensitivity: models.SupportSensitivity | None
    #: Whether q = 1 at the final age follows the tail.
    closes: bool


def fit_tail(
    settings: sections.Tail, body: pd.DataFrame, table: TableSettings, sex: Sex
) -> FittedTail:
    curve, mortality = as_curve(body), table.decrement == "death"
    by_default = mortality and settings.method != "cap"
    closes = by_default if settings.close is None else settings.close
    last_age = table.final_age - closes
    support = _support(settings, curve, last_age)
    from_age = _planned_from_age(settings, curve, support, last_age)

    def model_on(ages: tuple[int, int] | None) -> models.TailModel:
        return _model(settings, curve, ages, from_age, table.final_age, sex)

    def rates_of(model: models.TailModel) -> PeriodTable:
        return model.table(first_age, last_age, rising=mortality, max_q=settings.max_q)

    model = model_on(support)
    first_age = (
        model.closest_age(curve, _search_ages(settings, curve, support, last_age))
        if from_age is None
        else from_age
    )
    rates = rates_of(model)
    sensitivity = None
    if support is not None:
        sensitivity = models.support_sensitivity(lambda ages: rates_of(model_on(ages)), support)
    return FittedTail(model, rates, support, sensitivity, closes)


def _support(settings: sections.Tail, curve: pd.Series, last_age: int) -> tuple[int, int] | None:
    if not isinstance(settings, sections.SupportedTail) or settings.parameters is not None:
        return None
    if settings.support is not None:
        return settings.support
    if settings.method == "destatis":
        return models.DESTATIS_SUPPORT
    end = settings.from_age - 1 if isinstance(settings.from_age, int) else _LAST_RELIABLE_AGE
    end = min(end, int(curve.index[-1]), last_age - 1)
    return max(end - _SUPPORT_LENGTH + 1, min(int(curve.index[0]), end)), end


def _planned_from_age(
    settings: sections.Tail, curve: pd.Series, support: tuple[int, int] | None, last_age: int
) -> int | None:
    """None where the model is to take over at the closest age."""
    if settings.from_age == "closest":
        return None
    from_age = settings.from_age
    if from_age is None:
        end = support[1] if support else min(_LAST_RELIABLE_AGE, last_age - 1)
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
    settings: sections.Tail, curve: pd.Series, support: tuple[int, int] | None, last_age: int
) -> tuple[int, int]:
    usual = min(int(curve.index[-1]), last_age, _LAST_RELIABLE_AGE) - _SUPPORT_LENGTH + 1
    first, last = settings.search_ages or (support[0] if support else usual, MAX_AGE)
    return first, min(last, last_age)


def _model(
    settings: sections.Tail,
    curve: pd.Series,
    support: tuple[int, int] | None,
    from_age: int | None,
    final_age: int,
    sex: Sex,
) -> models.TailModel:
    given = settings.parameters
    if isinstance(settings, sections.PowerBlendTail):
        start = given.start_force if given else models.force_at(curve, settings.from_age)
        return models.PowerBlend(
            start, settings.from_age, settings.end_force, settings.end_age, settings.power
        )
    kind = _MODELS[settings.method]
    if given is not None:
        return kind(**given.in_effect())
    if isinstance(settings, sections.ConstrainedTail):
        return kind.fit(
            curve,
            support,
            keep_value=settings.keep_value,
            keep_slope=settings.keep_slope,
            through=point_of(settings, sex),
            last_age=None if from_age is None else from_age - 1,
        )
    if isinstance(settings, sections.SupportedTail):
        return kind.fit(curve, support)
    assert from_age is not None
    if from_age - 1 not in curve.index:
        raise MethodError(
            f"The tail is to continue the curve from age {from_age - 1}, but the curve covers "
            f"only {spans(curve.index)}. Choose another from_age."
        )
    if settings.method == "cap":
        return models.Cap(float(curve[from_age - 1]))
    return models.Quadratic.closing(curve, from_age - 1, final_age)


def point_of(settings: sections.ConstrainedTail, sex: Sex) -> tuple[int, float] | None:
    """The point (age, q) that the fit is led through."""
    if settings.through is not None:
        return settings.through.age, settings.through.q
    if settings.method != "destatis":
        return None
    if sex not in models.DESTATIS_POINTS:
        raise InputError(
            "The method 'destatis' has its own point for men and for women only. "
            "Give one, such as through = { age = 112, q = 0.6 }."
        )
    return models.DESTATIS_POINTS[sex]


def model_from(method: str, parameters: dict[str, float]) -> models.TailModel:
    """The model again, from what a result recorded."""
    return _MODELS[method](**parameters)


def largest_shift_effect(fitted: FittedTail) -> float | None:
    """The largest relative change of any rate when the support shifts."""
    if fitted.sensitivity is None or not fitted.sensitivity.tails:
        return None
    chosen = pd.Series(fitted.rates.q)
    moves = [(tail.q / chosen - 1).abs() for tail in fitted.sensitivity.tails.values()]
    return float(pd.concat(moves).fillna(0.0).max())
