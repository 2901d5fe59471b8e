"""The top-level keys that shape the table."""

from pydantic import Field

from mortality_assets.model.partition import Risk
from mortality_assets.study.base import Age, Section


class TableSettings(Section):
    """Stages read these as the section ``table``."""

    #: Which side is safe. Margins raise the rates for ``death``, and lower them for ``survival``.
    risk: Risk
    #: What the rates measure. It follows ``[experience]``; only a table of deaths is closed.
    decrement: str = Field("death", min_length=1, max_length=100)
    #: The age at which q = 1.
    final_age: Age = 121
    #: The places to which both period tables are rounded, half up. Left out, no rounding.
    decimals: int | None = Field(None, ge=1, le=15)
