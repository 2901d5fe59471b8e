"""``[margins]``: what turns the second-order table into the first-order one."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from mortality_assets.study.base import Age, AgeRange, Section
from mortality_assets.study.keys import ValueOrTable


def _share(margin: float) -> float:
    if not 0 <= margin <= 3:
        raise ValueError(
            f"{margin:g} is outside 0 to 3. Write 25 % as 0.25; "
            "the study's risk decides whether it is added or deducted"
        )
    return margin


Share = Annotated[float, AfterValidator(_share)]
Weights = Annotated[dict[Age, Annotated[float, Field(ge=0, le=1e15)]], Field(min_length=1)]
Factors = Annotated[dict[Age, Annotated[float, Field(gt=0, le=10)]], Field(min_length=1)]
Coefficient = Annotated[float, Field(ge=-1, le=1)]
Coefficients = tuple[Coefficient, Coefficient, Coefficient]


Spread = ValueOrTable[Literal["experience", "population", "stationary", "equal"], Weights]


class Portfolio(Section):
    """A model portfolio."""

    #: The number of lives in the model portfolio.
    lives: float = Field(gt=0, le=1e12)
    #: Its first and last age. Left out, all ages.
    ages: AgeRange | None = None
    #: "separate" means so many lives of each sex, and "together" so many in all.
    sexes: Literal["separate", "together"] = "separate"
    #: How the lives are spread over the ages. Left out, as the experience's exposure or, without
    #: one, as the table's own survivors (``stationary``).
    spread: Spread | None = None


class FluctuationSettings(Portfolio):
    #: The probability with which the margin is to suffice.
    level: float = Field(0.95, ge=0.5, lt=1)
    #: One margin for all ages, or one for each age or band. Giving ``bands`` chooses the last.
    form: Literal["flat", "by-age", "by-band"] = "flat"
    #: The first age of each band.
    bands: Annotated[tuple[Age, ...], Field(min_length=1, max_length=151)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _bands_imply_their_form(cls, keys: Any) -> Any:
        return {"form": "by-band"} | keys if isinstance(keys, dict) and keys.get("bands") else keys

    @model_validator(mode="after")
    def _bands_fit_the_form(self) -> Self:
        if (self.form == "by-band") != (self.bands is not None):
            raise ValueError(
                'form = "by-band" and bands, the first age of each band, go together. '
                "Give both or neither"
            )
        if self.bands and list(self.bands) != sorted(set(self.bands)):
            raise ValueError("give the first ages of the bands in rising order")
        return self


class MarginsSettings(Section):
    """The parts stand in the order in which they apply."""

    #: The margin s for chance: a number, or a model portfolio from which it is calculated.
    fluctuation: ValueOrTable[Share, FluctuationSettings] = 0.0
    #: The margin for error in the data and the model.
    error: Share = 0.0
    #: The margin for future change. It is added to ``error``.
    change: Share = 0.0
    #: Rounds the three margins together, half up. 0.01 gives a whole per cent.
    round_to: Annotated[float, Field(ge=1e-12, le=0.5)] | None = None
    #: A further factor by age, with straight lines between the given ages.
    age_factors: ValueOrTable[Literal["swiss"], Factors] | None = None
    #: Adds (a + bx + cx²)/e to each rate: the loading of the 2001 CSO, or your own [a, b, c].
    loading: ValueOrTable[Literal["cso-2001"], Coefficients] | None = None
    #: From this age on, the first-order rates never fall.
    monotone_from: Age | None = None
    #: In a segment: its first-order rates are at most those of the whole portfolio.
    at_most: Literal["whole"] | None = None
    #: In a segment: its first-order rates are at least those of the whole portfolio.
    at_least: Literal["whole"] | None = None
    #: Another portfolio, on which to report the level that the fluctuation margin achieves.
    level_on: Portfolio | None = None

    @model_validator(mode="before")
    @classmethod
    def _trend_has_its_own(cls, keys: Any) -> Any:
        if isinstance(keys, dict) and keys.keys() & {"trend", "trend_margin"}:
            raise ValueError("the margin on the trend is 'margin' in [trend]. Move it there")
        return keys

    @model_validator(mode="after")
    def _has_one_bound(self) -> Self:
        if self.at_most and self.at_least:
            raise ValueError("'at_most' and 'at_least' together give the whole's table. Remove one")
        return self

    @field_validator("age_factors", mode="before")
    @classmethod
    def _factors_by_age(cls, value: Any) -> Any:
        if value not in (None, "swiss") and not isinstance(value, dict):
            raise ValueError('give factors by age, such as { 23 = 1.2, 36 = 1.07 }, or "swiss"')
        return value
