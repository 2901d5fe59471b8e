"""The laws by their names."""

from collections.abc import Mapping

from numpy.typing import ArrayLike

from mortality_assets.errors import InputError, suggestion
from mortality_assets.methods.graduation.law import Law
from mortality_assets.methods.graduation.law_fit import Criterion, LawFit, Weights, fit_parameters
from mortality_assets.methods.graduation.laws import LAWS


def _kind(name: str) -> type[Law]:
    if name not in LAWS:
        raise InputError(f"There is no law {name!r}. {suggestion(name, LAWS)}")
    return LAWS[name]


def law_named(name: str, parameters: Mapping[str, float]) -> Law:
    """A law from its name and its ``parameters``. Those of "gm" are a0, a1, … and b0, b1, …."""
    return _kind(name).of(parameters)


def fit_law(
    law: str,
    ages: ArrayLike,
    q_raw: ArrayLike,
    exposure: ArrayLike | None = None,
    *,
    fit: Criterion = "likelihood",
    weights: Weights = "binomial",
    r: int = 1,
    s: int = 3,
) -> LawFit:
    """Fit one of ``LAWS``; ``r`` and ``s`` count the terms of "gm".

    The likelihood is binomial, on the initial exposure l. Least squares take the ``weights``
    "equal" (1), "poisson" (l/q), "binomial" (l/(q(1 − q))) or "relative" (1/q²), with the raw q.
    Only "equal" and "relative" do without exposure.
    """
    terms = {"r": r, "s": s} if law == "gm" else {}
    return fit_parameters(_kind(law), ages, q_raw, exposure, fit, weights, **terms)
