"""``[base_table]``: a published table in place of one derived from experience."""

from typing import ClassVar, Literal

from pydantic import Field

from mortality_assets.study.named_table import NamedTable


class BaseTableSettings(NamedTable):
    """``table`` names the second-order table."""

    elsewhere: ClassVar[dict[str, str]] = {"base_year": "Give it in [trend]"}

    order: Literal[1, 2] = 2
    #: Multiplies both tables.
    factor: float = Field(1.0, gt=0, le=100)
    #: A given first-order table, in place of ``[margins]``.
    first_order: NamedTable | None = None
