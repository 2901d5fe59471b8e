"""``[base_table]``: a published table in place of one derived from experience."""

from typing import Literal, Self

from pydantic import Field, model_validator

from mortality_assets.study.named_table import NamedTable
from mortality_assets.study.trend_shaping import ShareByAge

#: No table is worse than so many times another. A larger factor is a figure in per cent.
_LARGEST_FACTOR = 20


class BlendedTable(NamedTable):
    """A second table, with its ``weight``."""

    #: Which order of a study or a file is blended in.
    order: Literal[1, 2] = 2
    #: The share of this table, as one number or by age.
    weight: ShareByAge


class BaseTableSettings(NamedTable):
    """``table`` names the second-order table."""

    #: Which order of a study or a file is the best estimate.
    order: Literal[1, 2] = 2
    #: A second table to blend in.
    blend: BlendedTable | None = None
    #: Multiplies both tables.
    factor: float = Field(1.0, gt=0, le=100)
    #: A given first-order table, in place of ``[margins]``.
    first_order: NamedTable | None = None

    @model_validator(mode="after")
    def _can_be_meant(self) -> Self:
        if (factor := self.factor) > _LARGEST_FACTOR:
            raise ValueError(f"'factor' is no percentage. For {factor:g} %, give {factor / 100:g}")
        if self.blend and self.first_order:
            raise ValueError("'first_order' would not be blended. Replace it with [margins]")
        return self
