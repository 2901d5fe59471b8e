"""``[trend]`` and ``[backtest]``."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

from mortality_assets.model.partition import FIRST_YEAR, LAST_YEAR
from mortality_assets.study.base import AgeRange, Level, Method, Section, Year, YearRange
from mortality_assets.study.named_table import NamedTable

Factor = Annotated[float, Field(ge=-0.5, le=0.5)]
Years = Annotated[int, Field(ge=1, le=LAST_YEAR - FIRST_YEAR)]
YearWeights = Annotated[dict[Year, Annotated[float, Field(ge=0, le=1e6)]], Field(max_length=500)]


class TrendTable(NamedTable):
    """Trend factors in a file or in ``soa:N``, or the trend of a study's generation table."""

    reading_keys: ClassVar[frozenset[str]] = NamedTable.reading_keys | {"values"}

    order: Literal[1, 2] = 2
    #: Whether the numbers are falls in ln q or yearly improvements, where the file does not say.
    values: Literal["factor", "improvement"] | None = None


class Damping(Section):
    """Linear damping to ``share`` times a target: given, fitted over ``years``, or the start."""

    between: tuple[Annotated[int, Field(ge=0, le=200)], Annotated[int, Field(ge=1, le=200)]]
    target: TrendTable | None = None
    factor: Factor | None = None
    years: Years | None = None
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


class TwoStages(Section):
    extra: Factor = 0.0025
    years: int = Field(default=10, ge=1, le=200)


class TrendMethod(Method):
    """The keys that every method takes, in the order in which they apply."""

    method: Any
    #: The year that the table belongs to. Left out, the base table's, else the period's middle.
    base_year: float | None = Field(default=None, ge=FIRST_YEAR, le=LAST_YEAR)
    smoothing: float | None = Field(default=None, gt=0, le=1e12)
    floor: Factor | None = None
    cap: Factor | None = None
    damping: Damping | None = None
    two_stages: TwoStages | None = None
    margin: float = Field(default=0.0, ge=0, le=0.1)
    margin_on: Literal["factor", "improvement"] = "factor"
    #: The first-order trend, where it is not the second-order one with the margin.
    first_order: TrendTable | None = None
    #: False leaves the first order without improvement, as is usual for death risk.
    in_first_order: bool = True

    @property
    def moves_rates(self) -> bool:
        """Whether these settings can change a rate, in either order."""
        additions = self.floor, self.damping, self.two_stages, self.margin, self.first_order
        return self.method != "none" or any(additions)

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.floor is not None and self.cap is not None and self.floor > self.cap:
            raise ValueError("'floor' lies above 'cap'. Swap them")
        if sum([self.margin > 0, self.first_order is not None, not self.in_first_order]) > 1:
            raise ValueError(
                "'margin', 'first_order' and 'in_first_order = false' each settle the "
                "first-order trend. Keep one"
            )
        if self.damping and self.damping.years and not isinstance(self, FittedTrend):
            raise ValueError("'years' in 'damping' needs a fitted trend. Give 'target' or 'factor'")
        return self


class NoTrend(TrendMethod):
    formula: ClassVar[str] = "F = 0"

    method: Literal["none"]


class GivenTrend(TrendMethod, TrendTable):
    formula: ClassVar[str] = "F is given, or F = −ln(1 − f) for a given yearly improvement f"

    method: Literal["given"]
    #: One factor for all ages, in place of a table.
    factor: Factor | None = None


class ReferenceTrend(TrendMethod):
    formula: ClassVar[str] = "F(x, u) = ln q_ref(x, born u − x) − ln q_ref(x, born u + 1 − x)"

    method: Literal["reference"]


class FittedTrend(TrendMethod):
    """A trend fitted to the population's years up to the end of the period."""

    #: The window: the last so many calendar years, or a range. Left out, all years.
    years: Years | None = None
    window: YearRange | None = None
    year_weights: YearWeights = {}
    #: Beyond these ages the trend is held constant.
    ages: AgeRange = (0, 100)
    #: Where the projection starts: from the study's table, or from the window's last year.
    jump_off: Literal["table", "fitted", "observed"] = "table"
    #: Other window lengths, and the length of a rolling window, for ``trend_windows``.
    compare_years: tuple[Years, ...] = Field(default=(), max_length=8)
    rolling_years: Years | None = None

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


class LogLinearTrend(FittedTrend):
    formula: ClassVar[str] = "ln q(x, t) = B(x) − F(x)·t"

    method: Literal["log-linear"]
    anchored: bool = False
    fit: Literal["least-squares", "poisson"] = "least-squares"

    @model_validator(mode="after")
    def _poisson_is_free(self) -> Self:
        if self.anchored and self.fit == "poisson":
            raise ValueError("a Poisson fit cannot be anchored. Remove 'anchored' or 'fit'")
        return self


class StepwiseTrend(FittedTrend):
    formula: ClassVar[str] = "q(x, t) = q(x, tₙ)·(1 − f(x))^(t − tₙ), and F = −ln(1 − f)"

    method: Literal["stepwise"]


class CohortTrend(FittedTrend):
    formula: ClassVar[str] = "F(x, u) = G(u + 1 − x)"

    method: Literal["cohort"]
    min_changes: int = Field(default=5, ge=1, le=150)


class SynthesisTrend(FittedTrend):
    formula: ClassVar[str] = "F(x, u) = F(x) + G(u + 1 − x), where G has the weighted mean 0"

    method: Literal["synthesis"]
    min_changes: int = Field(default=5, ge=1, le=150)


class LeeCarterTrend(FittedTrend):
    formula: ClassVar[str] = (
        "ln q or ln μ = a(x) + b(x)·k(t), with Σb = 1, Σk = 0 and k a random walk with drift; "
        "F is the fall in ln q when k moves by its drift"
    )

    method: Literal["lee-carter"]
    fit: Literal["svd", "poisson"] = "svd"
    #: Left out, q for the SVD and mu for the Poisson fit.
    scale: Literal["q", "mu"] | None = None
    level: Level = 0.95

    @model_validator(mode="after")
    def _poisson_models_the_force(self) -> Self:
        if self.fit == "poisson" and self.scale == "q":
            raise ValueError("a Poisson fit is a model of ln μ. Remove 'scale'")
        return self


TrendSettings = Annotated[
    NoTrend
    | GivenTrend
    | ReferenceTrend
    | LogLinearTrend
    | StepwiseTrend
    | CohortTrend
    | SynthesisTrend
    | LeeCarterTrend,
    Field(discriminator="method"),
]

#: What the back-test calls the study's own trend.
CHOSEN = "chosen"


class BacktestSettings(Section):
    """The candidates are judged on the population's last ``horizon`` years."""

    horizon: int = Field(default=10, ge=1, le=200)
    #: The fitting window and the ages, for all candidates. Left out, those of ``[trend]``.
    years: Years | None = None
    ages: AgeRange | None = None
    jump_off: Literal["fitted", "observed"] = "observed"
    #: Left out, every model in its plain form.
    candidates: dict[Annotated[str, Field(min_length=1, max_length=60)], TrendSettings] = Field(
        {}, max_length=12
    )

    @field_validator("candidates")
    @classmethod
    def _candidates_stand_alone(cls, candidates: dict[str, TrendMethod]) -> dict[str, TrendMethod]:
        for name, trend in candidates.items():
            if name == CHOSEN:
                raise ValueError(f"'{CHOSEN}' stands for [trend]. Give the candidate another name")
            from_table = isinstance(trend, GivenTrend) and trend.factor is None
            if from_table or isinstance(trend, ReferenceTrend) or _target_table(trend):
                raise ValueError(
                    f"the candidate '{name}' takes its trend from a table, as only [trend] can. "
                    "Make it the study's trend, which is always tested"
                )
        return candidates


def _target_table(trend: TrendMethod) -> bool:
    return trend.damping is not None and trend.damping.target is not None
