"""``[population]``."""

from typing import ClassVar, Literal, Self

from pydantic import model_validator

from mortality_assets.study.base import YearRange
from mortality_assets.study.graduation import GraduationSettings, NoGraduation
from mortality_assets.study.reading import Files, TableChoice


class PopulationSettings(Files, TableChoice):
    """Rates, or deaths with exposure or stock, from ``file``; or the rates of a ``table``."""

    reading_keys: ClassVar[frozenset[str]] = (
        Files.reading_keys | TableChoice.reading_keys | {"exposure", "years"}
    )

    #: The kind of the files' exposure.
    exposure: Literal["central", "initial"] = "central"
    #: The years to pool, where they are not those of the observation period.
    years: YearRange | None = None
    graduation: GraduationSettings = NoGraduation()

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if self.file and self.table:
            raise ValueError("'file' and 'table' both give the population. Remove one")
        return self
