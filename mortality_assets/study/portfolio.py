"""``[portfolio]``: the policies or members in force."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from mortality_assets.methods.valuation.policies import Product
from mortality_assets.study.experience import Day
from mortality_assets.study.interest import InterestSetting
from mortality_assets.study.reading import Files

Share = Annotated[float, Field(ge=0, le=10)]


class PortfolioReading(Files):
    reading_keys: ClassVar[frozenset[str]] = Files.reading_keys | {
        "product",
        "products",
        "max_excluded",
    }

    #: The valuation date. The policies are those in force at its end.
    date: Day
    #: That of all policies, where the file has no column ``product``.
    product: Product | None = None
    #: The product of each of the file's own labels: ``{ RIS = "term" }``.
    products: Annotated[dict[str, Product], Field(max_length=1000)] = {}
    #: The share of the records that may be excluded before the run stops.
    max_excluded: float = Field(default=0.0, ge=0, le=1)


class PortfolioSettings(PortfolioReading):
    #: Left out, that of ``[pension]``, or else of ``[impact]``.
    interest: InterestSetting | None = None
    #: The rate at which net premiums were calculated. Left out, ``interest``.
    premium_interest: float | None = Field(default=None, ge=-0.5, lt=1)
    #: The instalments of a year's annuity.
    payments: Literal[1, 2, 4, 12] = 1
    #: For members: the disability pension as a share of the retirement pension.
    disability_pension: Share = 1.0
    #: For members: the survivor's pension as a share of the retirement pension.
    survivor_pension: Share = 0.6

    def record_reading(self) -> PortfolioReading:
        keys = PortfolioReading.model_fields.keys() - {"reason"}
        return PortfolioReading(**{key: getattr(self, key) for key in keys})
