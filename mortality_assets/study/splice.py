"""``[splice]``: which ages keep their insured rate."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, TypeAdapter, field_validator, model_validator

from mortality_assets.methods.splice import ShiftedSide
from mortality_assets.model.partition import MAX_AGE
from mortality_assets.study.base import AgeRange, Section


class SpliceSettings(Section):
    #: The first and last age that keep their insured rate, or a search for the closest joins.
    insured_ages: AgeRange | Literal["closest"] = "closest"
    #: How many ages at each end of the insured curve are searched; by default a quarter of all.
    search: Annotated[int, Field(ge=1, le=75)] | None = None
    #: The side on which the population curve is scaled to meet the insured one.
    level_shift: ShiftedSide | None = None
    #: Over how many ages that factor runs to 1. Left out, it is held.
    fade_over: Annotated[int, Field(ge=1, le=MAX_AGE)] | None = None

    @field_validator("level_shift", mode="before")
    @classmethod
    def _true_is_both(cls, value: Any) -> Any:
        return ("both" if value else None) if isinstance(value, bool) else value

    @field_validator("insured_ages", mode="before")
    @classmethod
    def _range_or_closest(cls, value: Any) -> Any:
        if value != "closest" and not (isinstance(value, list | tuple) and len(value) == 2):
            raise ValueError('give the first and the last age, such as [21, 71], or "closest"')
        return value if value == "closest" else TypeAdapter(AgeRange).validate_python(value)

    @model_validator(mode="after")
    def _keys_have_a_use(self) -> Self:
        if self.search is not None and self.insured_ages != "closest":
            raise ValueError("'search' applies to insured_ages = \"closest\" only. Remove it")
        if self.fade_over and not self.level_shift:
            raise ValueError(
                "'fade_over' fades a level shift. Add level_shift = \"old\", or remove it"
            )
        return self
