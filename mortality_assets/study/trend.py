"""``[trend]``, ``[backtest]`` and ``[simulation]``. The methods are the files of ``trends``."""

from typing import Annotated, Any, Literal, cast

from pydantic import AfterValidator, Field, field_validator

from mortality_assets.errors import InputError
from mortality_assets.methods.trend.fit import TrendFit
from mortality_assets.methods.trend.history import History
from mortality_assets.study.base import AgeRange, Level, OneOrMore, Section
from mortality_assets.study.reading import section_from
from mortality_assets.study.registry import ByMethod, our_methods
from mortality_assets.study.trend_method import Estimate, FittedTrend, TrendData, TrendMethod
from mortality_assets.study.trend_shaping import TrendTable, Years

__all__ = [
    "CHOSEN",
    "BacktestSettings",
    "Estimate",
    "FittedTrend",
    "SimulationSettings",
    "TrendData",
    "TrendMethod",
    "TrendSettings",
    "TrendTable",
    "fit_trend",
]

TrendSettings = ByMethod[TrendMethod]

#: What the back-test calls the study's own trend.
CHOSEN = "chosen"
MAX_PATHS = 1_000_000


def _stands_alone(trend: TrendMethod) -> TrendMethod:
    reads_others = set(trend.reads) - {"population_history"} or trend.tables()
    if reads_others or trend.pooled_with() not in (None, "sexes"):
        raise ValueError(
            "this takes its trend from a table or another population, as only [trend] can. "
            "Make it the study's trend"
        )
    return trend


_OtherTrend = Annotated[TrendSettings, AfterValidator(_stands_alone)]


class BacktestSettings(Section):
    """The candidates are judged on the population's last ``horizon`` years."""

    #: The number of years that are held back.
    horizon: int = Field(default=10, ge=1, le=200)
    #: The test is repeated from so many origins, as far as the data allow.
    origins: int = Field(default=5, ge=1, le=100)
    #: The years between two origins.
    step: int = Field(default=1, ge=1, le=50)
    #: The length of the fitting window, for all candidates. Left out, that of ``[trend]``.
    years: Years | None = None
    #: The ages that all candidates are fitted to and judged on. Left out, those of ``[trend]``.
    ages: AgeRange | None = None
    #: Each projection starts from the last year's fitted or observed rates.
    jump_off: Literal["fitted", "observed"] = "observed"
    #: Left out, every model of ours in its plain form.
    candidates: dict[Annotated[str, Field(min_length=1, max_length=60)], _OtherTrend] = Field(
        {}, max_length=24
    )

    @field_validator("candidates")
    @classmethod
    def _chosen_is_reserved(cls, candidates: dict[str, TrendMethod]) -> dict[str, TrendMethod]:
        if CHOSEN in candidates:
            raise ValueError(f"'{CHOSEN}' stands for [trend]. Give the candidate another name")
        return candidates

    def others(self) -> dict[str, TrendMethod]:
        """The candidates that the study's own trend is compared with."""
        if self.candidates:
            return dict(sorted(self.candidates.items()))
        plain = {}
        for name in our_methods("trend"):
            kind = cast(type[TrendMethod], TrendMethod.named(name))
            for label, keys in (
                {name: {}} if kind.plain_forms is None else kind.plain_forms
            ).items():
                plain[label] = kind.model_validate({"method": name, **keys})
        return plain


class SimulationSettings(Section):
    """Paths of a stochastic model, and what they do to the model points of ``[impact]``."""

    #: The number of paths.
    paths: int = Field(default=10_000, ge=100, le=MAX_PATHS)
    #: The same seed gives the same paths.
    seed: int = Field(default=1, ge=0, lt=2**63)
    #: The levels of the quantiles that are reported.
    levels: Annotated[OneOrMore[Level], Field(max_length=50)] = (0.005, 0.5, 0.995)
    #: The error in the parameters that the paths hold: none, that of the drift, or that of all.
    parameter_risk: Literal["none", "drift", "bootstrap"] = "drift"
    #: The number of refits that a bootstrap shares out among the paths.
    refits: int = Field(default=100, ge=2, le=5000)
    #: The model whose paths are drawn, if it is not that of ``[trend]``.
    model: _OtherTrend | None = None
    #: The model point that ``margin_level`` is reached for. Left out, the one that needs most.
    margin_for: str | None = None
    #: Adds the asset ``longevity_paths``, with the rates of so many of the paths.
    export_paths: int = Field(default=0, ge=0, le=10_000)

    @field_validator("model")
    @classmethod
    def _is_unshaped(cls, model: TrendMethod | None) -> TrendMethod | None:
        stated = {} if model is None else model.model_dump(exclude_defaults=True)
        for key in sorted((stated.keys() & TrendMethod.model_fields.keys()) - {"method", "reason"}):
            raise ValueError(
                f"'{key}' shapes a trend, and has no effect on paths. Move it to [trend]"
            )
        return model

    def model_for(self, trend: TrendMethod) -> FittedTrend:
        """The model whose paths are drawn. One without year weights takes those of the trend."""
        model = (self.model or trend).fitting
        if model is None:
            raise InputError(
                "[simulation] needs a fitted stochastic model. Choose one in [trend], or add one "
                'such as model = { method = "lee-carter" } to [simulation].'
            )
        weights = model.year_weights or (trend.fitting.year_weights if trend.fitting else {})
        return model.model_copy(update={"year_weights": weights})


def fit_trend(history: History, method: str, **keys: Any) -> TrendFit:
    """Fit any model of ``[trend]``, with its keys. The trend is not shaped.

    Without ``ages`` among the keys, all ages of the history are fitted.
    """
    keys = {"ages": (int(history.ages[0]), int(history.ages[-1])), **keys}
    kind = TrendMethod.named(method)
    if kind is None or not issubclass(kind, FittedTrend):
        fitted = [
            n
            for n in TrendMethod.names()
            if issubclass(TrendMethod.named(n) or object, FittedTrend)
        ]
        raise InputError(f"There is no fitted trend {method!r}. Choose from: {', '.join(fitted)}.")
    if unused := sorted(keys.keys() & TrendMethod.model_fields.keys()):
        raise InputError(f"'{unused[0]}' shapes a trend, and is no key of its fit. Leave it out.")
    chosen = section_from(kind, {"method": method, **keys})  # type: ignore[type-var]
    return chosen.fit_to(chosen.chosen(history))
