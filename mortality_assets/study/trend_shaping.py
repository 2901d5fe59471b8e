"""The keys that shape any trend, and the steps that they stand for."""

import math
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from mortality_assets.errors import InputError
from mortality_assets.methods.trend import shaping
from mortality_assets.methods.trend.convergence import converged_trend
from mortality_assets.methods.trend.factors import Trend, aligned
from mortality_assets.methods.trend.fit import TrendFit
from mortality_assets.model.partition import FIRST_YEAR, LAST_YEAR
from mortality_assets.study.base import Age, Section, Year
from mortality_assets.study.keys import OneOrByAge, Probability
from mortality_assets.study.named_table import NamedTable

Factor = Annotated[float, Field(ge=-0.5, le=0.5)]
Years = Annotated[int, Field(ge=1, le=LAST_YEAR - FIRST_YEAR)]
_Period = Annotated[int, Field(ge=1, le=200)]
_Rate = Annotated[float, Field(ge=-0.1, le=0.1)]
_OF_CONVERGENCE = {"age_years", "cohort_years", "cohort_weight"}

_FactorsAtAges = Annotated[dict[Age, Factor], Field(min_length=1)]
FactorByAge = OneOrByAge[Factor]
RateByAge = OneOrByAge[_Rate]
ShareByAge = OneOrByAge[Probability]


class TrendTable(NamedTable):
    """Trend factors in a file or in ``soa:N``, or the trend of a study's generation table."""

    reading_keys: ClassVar[frozenset[str]] = NamedTable.reading_keys | {"values"}

    #: Which order of a study or a generation table gives the trend.
    order: Literal[1, 2] = 2
    #: What the numbers are, where the file does not say: falls in ln q, falls in q, or changes
    #: of q, in which a fall is negative.
    values: Literal["factor", "improvement", "change"] | None = None


class Blend(TrendTable):
    """A second trend and its ``weight``: a table, one ``factor``, or a fit over ``years``."""

    #: The share of the second trend, as one number or by age.
    weight: ShareByAge
    #: One F for all ages, as the second trend.
    factor: Factor | None = None
    #: The same model over so many years, as the second trend.
    years: Years | None = None

    @model_validator(mode="after")
    def _names_one_trend(self) -> Self:
        if sum(choice is not None for choice in (self.table, self.factor, self.years)) > 1:
            raise ValueError("give the other trend by only one of 'table', 'factor' and 'years'")
        return self


class Damping(Section):
    """Linear damping to ``share`` times a target: given, fitted over ``years``, or the start."""

    #: The years after the base year in which the damping starts and ends.
    between: tuple[Annotated[int, Field(ge=0, le=200)], _Period]
    #: A table with the target trend.
    target: TrendTable | None = None
    #: One F for all ages, as the target.
    factor: Factor | None = None
    #: The same model over so many years, as the target.
    years: Years | None = None
    #: Multiplies the target. Without another target, it multiplies the start trend.
    share: float = Field(default=1.0, ge=0, le=10)

    @model_validator(mode="after")
    def _has_one_target(self) -> Self:
        if self.between[0] >= self.between[1]:
            raise ValueError("'between' is [T1, T2], in years after the base year, with T1 < T2")
        targets = sum(choice is not None for choice in (self.target, self.factor, self.years))
        if targets > 1 or (targets == 0 and self.share == 1):
            raise ValueError(
                "give the target trend by one of 'target' (a table), 'factor' and 'years', "
                "or as a 'share' of the start trend"
            )
        return self


class Convergence(Section):
    """From the improvement into ``from_year`` to the yearly improvement ``long_term``."""

    #: The yearly improvement in the long run, as one number or by age.
    long_term: RateByAge
    #: Left out, the last fitted year, or the base year of a trend that is given by age alone.
    from_year: Year | None = None
    #: The years that the path along each age takes.
    age_years: _Period = 10
    #: The years that the path along each cohort takes.
    cohort_years: _Period = 20
    #: The weight of the path along the cohorts. Left out, a model's own cohort effect takes that
    #: path and the rest the one along the ages; without such an effect, the weight is 0.5.
    cohort_weight: Probability | None = None

    def start(self, trend: Trend, fit: TrendFit | None, base_year: float) -> int:
        if self.from_year is None and fit is None and trend.years.size:
            raise InputError(
                "The given trend changes with time, so its own projection would be mistaken for "
                "data. Set 'from_year' in 'convergence' to the last year that is to be kept."
            )
        return self.from_year or math.floor(fit.history.origin if fit else base_year)


class TwoStages(Section):
    #: Added to the yearly improvement in the first stage.
    extra: Factor = 0.0025
    #: The first stage lasts so many years either side of the base year.
    years: _Period = 10


def _less(trend: Trend, part: Trend) -> Trend:
    whole, other = aligned(trend, part)
    return Trend(whole.factors - other.factors, whole.first_age, whole.first_year)


class Shaping(Section):
    """The keys that every trend takes, in the order in which they apply."""

    #: The weight g of a Whittaker-Henderson smoothing of F over age.
    smoothing: float | None = Field(default=None, gt=0, le=1e12)
    #: A second trend to blend in.
    blend: Blend | None = None
    #: Added to F in both orders, as for insured lives.
    addition: FactorByAge | None = None
    #: The lowest F, as one number or by age.
    floor: FactorByAge | None = None
    #: The highest F, as one number or by age.
    cap: FactorByAge | None = None
    #: Leads the trend to a long-term rate.
    convergence: Convergence | None = None
    #: Below the trend's own ages, F runs straight to these factors. Left out, it is held.
    below: _FactorsAtAges | None = None
    #: Above the trend's own ages, F runs straight to these factors. Left out, it is held.
    above: _FactorsAtAges | None = None
    #: Damps the trend linearly to a target, as in the DAV 2004 R.
    damping: Damping | None = None
    #: Adds improvement near the base year, as in Heubeck 2005 G.
    two_stages: TwoStages | None = None

    @model_validator(mode="after")
    def _shapes_agree(self) -> Self:
        try:
            shaping.bounded_trend(Trend(0.0), self.floor, self.cap)
        except InputError:
            raise ValueError("'floor' lies above 'cap'. Swap them") from None
        if self.convergence and self.damping:
            raise ValueError("'convergence' and 'damping' both give the long-term trend. Keep one")
        return self

    @property
    def adds_a_trend(self) -> bool:
        """Whether these keys give a trend where the method gives none."""
        added = self.blend, self.addition, self.convergence, self.below, self.above
        bounded = shaping.bounded_trend(Trend(0.0), self.floor, self.cap).factors.any()
        return any([*added, self.damping, self.two_stages, bounded])

    def steps_by_age(
        self, raw: Trend, other: Trend | None, fit: TrendFit | None, base_year: float
    ) -> dict[str, Trend]:
        """The trend after each step before damping, by its key. ``other`` is blended in."""
        steps = self._before_convergence(raw, other)
        trend = [*steps.values()][-1]
        if keys := self.convergence:
            part = fit.cohort_part if fit and keys.cohort_weight is None else None
            if part is not None:
                # The cohorts' part of the shaped trend is what is missing there without them.
                rest = [*self._before_convergence(_less(raw, part), other).values()][-1]
                part = _less(trend, rest)
            periods = keys.model_dump(exclude_none=True, include=_OF_CONVERGENCE)
            trend = steps["convergence"] = converged_trend(
                trend, keys.start(raw, fit, base_year), keys.long_term, **periods, cohort_part=part
            )
        if self.below or self.above:
            ages = int(raw.ages[0]), int(raw.ages[-1])
            steps["beyond"] = shaping.extended_trend(
                trend, ages, below=self.below, above=self.above
            )
        return steps

    def _before_convergence(self, trend: Trend, other: Trend | None) -> dict[str, Trend]:
        steps = {"unshaped": trend}
        if self.smoothing:
            trend = steps["smoothing"] = shaping.smoothed_trend(trend, self.smoothing)
        if self.blend and other:
            trend = steps["blend"] = shaping.blended_trend(trend, other, self.blend.weight)
        if self.addition is not None:
            trend = steps["addition"] = shaping.trend_with_addition(trend, self.addition)
        if self.floor is not None or self.cap is not None:
            steps["bounds"] = shaping.bounded_trend(trend, self.floor, self.cap)
        return steps

    def over_time(self, start: Trend, target: Trend | None, base_year: float) -> Trend:
        """Damped to the target, if there is one, then raised in the first stage."""
        if self.damping and target:
            start = shaping.damped_trend(start, target, base_year, self.damping.between)
        if stages := self.two_stages:
            start = shaping.two_stage_trend(
                start, base_year, extra=stages.extra, years=stages.years
            )
        return start
