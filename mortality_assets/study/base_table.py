"""``[base_table]``: a published table in place of one derived from experience."""

from typing import Literal

from pydantic import Field

from mortality_assets.study.reading import TableChoice


class BaseTableSettings(TableChoice):
    """``table`` names the second-order table."""

    order: Literal[1, 2] = 2
    #: Multiplies both tables.
    factor: float = Field(1.0, gt=0, le=100)
    #: A given first-order table, in place of ``[margins]``.
    first_order: TableChoice | None = None
