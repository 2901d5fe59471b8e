"""``[splice]``: which ages keep their insured rate."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, TypeAdapter, field_validator, model_validator

from mortality_assets.study.base import AgeRange, Section


class SpliceSettings(Section):
    insured_ages: AgeRange | Literal["closest"] = "closest"
    #: How many ages at each end of the insured curve are searched; by default a quarter of all.
    search: Annotated[int, Field(ge=1, le=75)] | None = None

    @field_validator("insured_ages", mode="before")
    @classmethod
    def _range_or_closest(cls, value: Any) -> Any:
        if value != "closest" and not (isinstance(value, list | tuple) and len(value) == 2):
            raise ValueError('give the first and the last age, such as [21, 71], or "closest"')
        return value if value == "closest" else TypeAdapter(AgeRange).validate_python(value)

    @model_validator(mode="after")
    def _search_has_a_use(self) -> Self:
        if self.search is not None and self.insured_ages != "closest":
            raise ValueError("'search' applies to insured_ages = \"closest\" only. Remove it")
        return self
