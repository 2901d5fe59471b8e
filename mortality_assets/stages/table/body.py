"""The curve that precedes the tail: insured rates, population rates, or both joined."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from mortality_assets.methods.curve import as_curve
from mortality_assets.methods.splice import Splice, splice
from mortality_assets.model.age_basis import shifted_rates
from mortality_assets.model.basis import Basis
from mortality_assets.stages.contract import Needs
from mortality_assets.stages.result import Result
from mortality_assets.study.splice import SpliceSettings

#: The asset behind each source of a rate.
ASSET_OF = {"insured": "graduated_rates", "population": "population_curve", "tail": "tail"}


@dataclass(frozen=True)
class Body(Needs):
    graduated_rates: Result | None
    population_curve: Result | None
    settings: SpliceSettings | None

    @property
    def basis(self) -> Basis:
        """That of the insured rates, where there are any."""
        leading = self.graduated_rates or self.population_curve
        assert leading is not None
        return leading.basis

    @property
    def age_offset(self) -> float:
        """How much later a year of age starts in the table than in the population's rates."""
        own = self.population_curve.basis.age_start if self.population_curve else None
        return 0.0 if own is None or self.basis.age_start is None else self.basis.age_start - own

    @cached_property
    def population(self) -> pd.Series | None:
        """The population's rates, with age counted as in the table."""
        if self.population_curve is None:
            return None
        q = as_curve(self.population_curve.frame, "population curve")
        q = q.reindex(range(q.index[0], q.index[-1] + 1))
        return as_curve(pd.Series(shifted_rates(q.to_numpy(), self.age_offset), q.index))

    @cached_property
    def _splice(self) -> Splice | None:
        if self.graduated_rates is None:
            return None
        chosen = self.settings or SpliceSettings()
        return splice(
            self.graduated_rates.frame,
            self.population,
            None if chosen.insured_ages == "closest" else chosen.insured_ages,
            search=chosen.search,
            level_shift=chosen.level_shift,
            fade_over=chosen.fade_over,
        )

    @property
    def frame(self) -> pd.DataFrame:
        """``age``, ``q`` and ``source``."""
        if self._splice is not None:
            return self._splice.to_frame()
        return as_curve(self.population).reset_index().assign(source="population")

    @property
    def factors(self) -> pd.Series:
        """Those of a level shift, at the ages that it moved."""
        return self._splice.factors if self._splice else pd.Series(dtype=float)

    def basis_at(self, age: int) -> Basis:
        """A population rate keeps its own year, unless it was shifted to the insured level."""
        rows = self.frame[self.frame["age"] <= age].tail(1)
        unshifted = rows[(rows["source"] == "population") & ~rows["age"].isin(self.factors.index)]
        if self.population_curve is None or unshifted.empty:
            return self.basis
        return self.basis.but(base_year=self.population_curve.basis.base_year)


def with_tail(body: pd.DataFrame, tail: pd.DataFrame) -> pd.DataFrame:
    """The curve up to the tail's first age, then the tail."""
    before = body[body["age"] < tail["age"].min()]
    return pd.concat([before, tail[["age", "q"]].assign(source="tail")], ignore_index=True)
