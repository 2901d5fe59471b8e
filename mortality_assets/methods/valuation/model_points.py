"""Model points: a few typical policies by which tables are compared."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortality_assets.errors import InputError, placed
from mortality_assets.methods.valuation.bases import on_one_age_basis, warn_if_unlike
from mortality_assets.methods.valuation.policies import Product, Valuation, value
from mortality_assets.methods.valuation.single import Life
from mortality_assets.methods.valuation.stress import SOLVENCY_II, Stress
from mortality_assets.model.interest import Interest
from mortality_assets.model.partition import Risk
from mortality_assets.model.tables import Table

MEASURES = (
    "life_expectancy",
    "present_value",
    "net_premium",
    "lowest_reserve",
    "highest_reserve",
)


@dataclass(frozen=True)
class ModelPoint:
    """One policy, issued now. The fields mean what they do in ``Life`` and ``value``."""

    product: Product
    age: int
    term: int | None = None
    sum_insured: float = 1000.0
    deferred: int = 0
    premium_term: int | None = None
    payments: int = 1
    birth_year: int | None = None
    name: str = ""

    @property
    def label(self) -> str:
        """The name, or else a description such as ``term at 35 for 25 years``."""
        deferred = f" from {self.age + self.deferred}" if self.deferred else ""
        term = f" for {self.term} year{'s' * (self.term > 1)}" if self.term else ""
        return self.name or f"{self.product} at {self.age}{deferred}{term}"

    def life(self, table: Table, stress: Stress | None = None) -> Life:
        life = Life(table, self.age, birth_year=self.birth_year)
        return life.stressed(stress) if stress else life

    def value(self, life: Life, interest: Interest) -> Valuation:
        return value(
            life,
            self.product,
            interest=interest,
            term=self.term,
            sum_insured=self.sum_insured,
            deferred=self.deferred,
            premium_term=self.premium_term,
            payments=self.payments,
        )

    def measures(
        self, table: Table, interest: Interest, stress: Stress | None = None
    ) -> dict[str, float]:
        """The ``MEASURES``. Life expectancy is missing on a table that does not end in 1."""
        life = self.life(table, stress)
        valuation = self.value(life, interest)
        figures = (
            life.expectation() if life.curves.closed.all() else np.nan,
            valuation.present_value,
            valuation.net_premium,
            valuation.reserves.min(),
            valuation.reserves.max(),
        )
        return {name: float(figure) for name, figure in zip(MEASURES, figures, strict=True)}


_USUAL: Mapping[Risk, tuple[ModelPoint, ...]] = {
    "death": (
        ModelPoint("term", 35, term=25),
        ModelPoint("term", 50, term=15),
        ModelPoint("endowment", 35, term=30),
        ModelPoint("whole-life", 60),
    ),
    "survival": (
        ModelPoint("annuity", 65),
        ModelPoint("annuity", 75),
        ModelPoint("annuity", 45, deferred=20),
    ),
}


def default_model_points(risk: Risk, table: Table) -> list[ModelPoint]:
    """The usual policies for the risk, moved and shortened to fit the table's ages.

    On a table that does not end in q = 1, a policy for life gets a term to the table's end.
    """
    if risk not in _USUAL:
        raise InputError(f"There is no risk '{risk}'. Choose from: death, survival.")
    fitted = (_fitted(point, table) for point in _USUAL[risk])
    return list(dict.fromkeys(fitted))


def _fitted(point: ModelPoint, table: Table) -> ModelPoint:
    age = max(min(point.age, table.last_age - 10), table.first_age)
    deferred = max(min(point.age + point.deferred, table.last_age - 10) - age, 0)
    years_left = table.last_age + 1 - age - deferred
    if point.term is None and table.is_closed:
        return ModelPoint(point.product, age, deferred=deferred)
    product = "term" if point.product == "whole-life" else point.product
    return ModelPoint(product, age, min(point.term or years_left, years_left), deferred=deferred)


def value_model_points(
    table: Table, points: Iterable[ModelPoint], *, interest: Interest, stress: Stress | None = None
) -> pd.DataFrame:
    """A row for each model point: life expectancy, present value, net premium and reserves."""
    rows = []
    for point in points:
        with placed(f"Model point '{point.label}'"):
            rows.append({"model_point": point.label, **point.measures(table, interest, stress)})
    return pd.DataFrame(rows, columns=["model_point", *MEASURES])


def margin_covers(first_order_premium: float, stressed_premium: float) -> bool:
    """Whether first-order premiums pay for the benefits when the stressed rates come true."""
    return bool(first_order_premium >= stressed_premium * (1 - 1e-12))


def stress_test(
    second_order: Table,
    first_order: Table,
    points: Iterable[ModelPoint],
    *,
    interest: Interest,
    stresses: Mapping[str, Stress] = SOLVENCY_II,
) -> pd.DataFrame:
    """Each model point under each stress of the second-order table.

    ``change`` is the relative change in the present value. ``covered`` says whether the
    first-order net premium is at least the stressed one.
    """
    if not stresses:
        raise InputError("Give at least one stress, such as {'mortality': Stress.relative(0.15)}.")
    second_order, first_order = on_one_age_basis([second_order, first_order])
    bases = {"second_order": second_order.basis, "first_order": first_order.basis}
    warn_if_unlike(bases, ["decrement", "birth_year", "select"])
    if second_order.basis.order == 1 or first_order.basis.order == 2:
        warnings.warn(
            "The tables' orders do not fit: give the second order first, and then the first order.",
            stacklevel=2,
        )
    points = list(points)
    best = value_model_points(second_order, points, interest=interest)
    charged = value_model_points(first_order, points, interest=interest)["net_premium"]
    frames = []
    for name, stress in stresses.items():
        frame = value_model_points(second_order, points, interest=interest, stress=stress)
        frame.insert(1, "stress", name)
        frame["change"] = frame["present_value"] / best["present_value"] - 1
        frame["covered"] = list(map(margin_covers, charged, frame["net_premium"]))
        frames.append(frame)
    return pd.concat(frames).sort_index(kind="stable").reset_index(drop=True)
