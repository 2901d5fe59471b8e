"""``[population]``."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from mortality_assets.study.base import Year, YearRange
from mortality_assets.study.graduation import GraduationSettings
from mortality_assets.study.reading import Files, TableChoice

_Weight = Annotated[float, Field(ge=0, le=100)]


class PopulationSettings(Files, TableChoice):
    """Rates, or deaths with exposure or stock, from ``file``; or the rates of a ``table``."""

    reading_keys: ClassVar[frozenset[str]] = (
        Files.reading_keys
        | TableChoice.reading_keys
        | {"exposure", "years", "year_weights", "breaks", "infant_rule"}
    )

    #: The kind of the files' exposure. Exposure that they call initial is always read as that.
    exposure: Literal["central", "initial"] = "central"
    #: The years to pool, where they are not those of the observation period.
    years: YearRange | None = None
    #: The weights of the pooled years. A year that is left out weighs 1.
    year_weights: Annotated[dict[Year, _Weight], Field(max_length=200)] = {}
    #: The first year after each break in the series. Left out, they are found.
    breaks: Annotated[tuple[Year, ...], Field(max_length=50)] | None = None
    #: ``hmd`` turns the infants' central rate into q₀ as the Human Mortality Database does.
    infant_rule: Literal["hmd"] | None = None
    #: How the population's rates are smoothed. Left out, they stay as observed.
    graduation: GraduationSettings = Field(
        default_factory=lambda: {"method": "none"}, validate_default=True
    )

    @model_validator(mode="after")
    def _can_be_meant(self) -> Self:
        if self.file and self.table:
            raise ValueError("'file' and 'table' both give the population. Remove one")
        if self.file and self.period:
            raise ValueError("'period' goes with 'table'. For a file, set years = [2002, 2004]")
        if self.file and (self.kind or self.order != 1):
            raise ValueError("'kind' and 'order' go with 'table'. Name the file with that key")
        if self.table and (self.exposure == "initial" or self.infant_rule):
            raise ValueError("'exposure' and 'infant_rule' are for a file's counts. Remove them")
        if self.years:
            first, last = self.years
            if outside := [year for year in self.year_weights if not first <= year <= last]:
                raise ValueError(f"'year_weights' has {outside[0]}, which is not among 'years'")
        return self
