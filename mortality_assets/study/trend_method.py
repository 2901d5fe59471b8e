"""The base classes of the trend methods, ours and other packages' alike.

A fitted model subclasses ``FittedTrend`` and gives ``fit_to``. A trend that comes from anywhere
else subclasses ``TrendMethod`` and gives ``estimate``. Either may add its ``working``.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, field_validator, model_validator

from mortality_assets.errors import InputError, MethodError
from mortality_assets.message import Message, say
from mortality_assets.methods.trend.factors import Trend
from mortality_assets.methods.trend.fit import TrendFit
from mortality_assets.methods.trend.history import History
from mortality_assets.model.partition import FIRST_YEAR, LAST_YEAR
from mortality_assets.study.base import AgeRange, Level, Method, Year, YearRange
from mortality_assets.study.trend_shaping import Shaping, TrendTable, Years

if TYPE_CHECKING:
    from mortality_assets.study.population import PopulationSettings

YearWeights = Annotated[dict[Year, Annotated[float, Field(ge=0, le=1e6)]], Field(max_length=500)]
ClippedCohorts = Annotated[int, Field(ge=0, le=50)]

#: The assets that hold the tables which a trend names, by their role.
START, BLENDED = "given_trend", "given_blended_trend"
TARGET, FIRST_ORDER = "given_target_trend", "given_first_order_trend"


@dataclass(frozen=True)
class TrendData:
    """What a method may read: the population's years, and the frames of the assets it names."""

    history: History | None = None
    frames: Mapping[str, pd.DataFrame] = field(default_factory=dict)


@dataclass(frozen=True)
class Estimate:
    """A trend before it is shaped."""

    trend: Trend
    #: The first-order trend, if the source has one of its own.
    first_order: Trend | None = None
    fit: TrendFit | None = None


class TrendMethod(Method, Shaping):
    """``[trend]``. Every method takes these keys, and those of ``Shaping``."""

    family: ClassVar[str] = "trend"
    #: The assets that ``estimate`` reads, besides the ``tables``.
    reads: ClassVar[tuple[str, ...]] = ()
    #: The forms in which it joins a back-test that lists no candidates: their keys, by name.
    plain_forms: ClassVar[Mapping[str, Mapping[str, Any]] | None] = None

    method: Any
    #: The year that the table belongs to. Left out, the one in its basis.
    base_year: float | None = Field(default=None, ge=FIRST_YEAR, le=LAST_YEAR)
    #: Added to the first-order F for survival risk, and taken from it for death risk.
    margin: float = Field(default=0.0, ge=0, le=0.1)
    #: Whether the margin applies to F or to the yearly improvement 1 − exp(−F).
    margin_on: Literal["factor", "improvement"] = "factor"
    #: In place of ``margin``, the one that reaches this quantile of the simulated present values.
    margin_level: Level | None = None
    #: The first-order trend, where it is not the second-order one with the margin.
    first_order: TrendTable | None = None
    #: False leaves the first order without improvement, as is usual for death risk. True says
    #: that the first order is meant to improve.
    in_first_order: bool | None = None

    def estimate(self, data: TrendData) -> Estimate:
        """The trend, before any shaping."""
        raise NotImplementedError

    def account(self, estimate: Estimate, age: int, year: int) -> list[Message]:
        """How F came about at this age, from this year to the next."""
        return [say("The method gives F = {f:.8f}.", f=float(estimate.trend.factor(age, year)))]

    def tables(self) -> dict[str, TrendTable]:
        """The trends that these settings name, by the asset that holds each."""
        blend = self.blend
        named = {
            BLENDED: blend if blend and blend.factor is None and not blend.years else None,
            TARGET: self.damping.target if self.damping else None,
            FIRST_ORDER: self.first_order,
        }
        return {name: table for name, table in named.items() if table is not None}

    def pooled_with(self) -> "PopulationSettings | Literal['sexes'] | None":
        """What the history's ``pooled`` is to hold: both sexes, or another population."""
        return None

    @property
    def fitting(self) -> "FittedTrend | None":
        """The keys of the fit, if the trend is fitted to the population."""
        return None

    @property
    def has_trend(self) -> bool:
        """Whether the second order can change with time."""
        return True

    @property
    def moves_rates(self) -> bool:
        """Whether either order can."""
        return self.has_trend or any([self.margin, self.margin_level, self.first_order])

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        given = self.margin, self.margin_level, self.first_order, self.in_first_order is False
        if sum(map(bool, given)) > 1:
            raise ValueError(
                "'margin', 'margin_level', 'first_order' and 'in_first_order = false' each settle "
                "the first-order trend. Keep one"
            )
        if self.margin_level and self.margin_on != "factor":
            raise ValueError("'margin_level' finds an addition to F. Remove 'margin_on'")
        for key, other in {"damping": self.damping, "blend": self.blend}.items():
            if other and other.years and not self.fitting:
                raise ValueError(
                    f"'years' in '{key}' needs a fitted trend. Give a table or 'factor'"
                )
        return self


class FittedTrend(TrendMethod):
    """A trend fitted to the population's years up to the end of the period."""

    reads: ClassVar[tuple[str, ...]] = ("population_history",)

    #: The window is the last so many calendar years. Left out, all years.
    years: Years | None = None
    #: The first and the last year of a fixed window, in place of ``years``.
    window: YearRange | None = None
    #: The weights of single years in the fit. A weight of 0 leaves the year out.
    year_weights: YearWeights = {}
    #: The ages that are fitted. ``below`` and ``above`` say how the trend goes on.
    ages: AgeRange = (0, 100)
    #: Where the projection starts: from the study's table, or from the window's last year.
    jump_off: Literal["table", "fitted", "observed"] = "table"
    #: Other window lengths, which the asset ``trend_windows`` compares.
    compare_years: tuple[Years, ...] = Field(default=(), max_length=8)
    #: The length of a rolling window, for the asset ``trend_windows``.
    rolling_years: Years | None = None

    def fit_to(self, history: History) -> TrendFit:
        """The model, fitted to all of this history. With ``dynamics``, it can be simulated."""
        raise NotImplementedError

    def working(self, fit: TrendFit, age: int, year: int) -> list[Message]:
        """How the fit gives F at one of its ages, from this year to the next."""
        return [say("The fit gives F = {f:.8f}.", f=float(fit.trend.factor(age, year)))]

    @property
    def band_level(self) -> float:
        """The level of the prediction band, if the fit has one."""
        return getattr(self, "level", 0.95)

    @property
    def fitting(self) -> Self:
        return self

    def chosen(self, history: History) -> History:
        """The ages and the weighted years that these settings choose."""
        if self.years:
            history = history.latest(self.years)
        elif self.window:
            if self.window[0] < math.floor(history.years[0]):
                raise MethodError(
                    f"The window starts in {self.window[0]}, but the data have too few years: "
                    f"{history.year_list}. Start it later, or add earlier data."
                )
            history = history.window(*self.window)
        return history.between_ages(*self.ages).weighted(self.year_weights)

    def estimate(self, data: TrendData) -> Estimate:
        if data.history is None:
            raise InputError("A fitted trend needs rates by calendar year. Add a [population].")
        fit = self.fit_to(self.chosen(data.history))
        return Estimate(fit.trend, fit=fit)

    def over_years(self, years: int, history: History) -> TrendFit:
        """The same fit over a window of another length, with the same end."""
        known = history.window(last=self.window[1] if self.window else None)
        return self.fit_to(self.model_copy(update={"years": years}).chosen(known))

    def account(self, estimate: Estimate, age: int, year: int) -> list[Message]:
        assert estimate.fit is not None
        fit, ages = estimate.fit, estimate.fit.history.ages
        own = int(np.clip(age, ages[0], ages[-1]))
        history = fit.history.between_ages(own, own)
        rates = [
            say("{t}: {q:.6g}", t=t, q=q)
            if w == 1
            else say("{t}: {q:.6g} (weight {w:g})", t=t, q=q, w=w)
            for t, q, w in zip(history.years, history.q[0], history.weights, strict=True)
            if not np.isnan(q)
        ]
        lines = [say("Beyond the fitted ages the trend of age {age} holds.", age=own)] * (
            own != age
        )
        if rates:
            lines.append(
                say("The population's rates at age {age} are {rates}.", age=own, rates=rates)
            )
        if fit.half_deaths and history.half_deaths.any():
            lines.append(say("A year without deaths counts half a death."))
        if own in fit.interpolated:
            factor = float(fit.trend.factor(own, year))
            return [
                *lines,
                say(
                    "Too few years have deaths, so F = {f:.8f} comes from the nearest ages.",
                    f=factor,
                ),
            ]
        return lines + self.working(fit, own, year)

    @field_validator("years", mode="before")
    @classmethod
    def _years_is_a_length(cls, years: Any) -> Any:
        if isinstance(years, list):
            raise ValueError("this is the window's length. Give a range of years as 'window'")
        return years

    @model_validator(mode="after")
    def _has_one_window(self) -> Self:
        if self.years and self.window:
            raise ValueError("'years' and 'window' both give the window. Remove one")
        return self
