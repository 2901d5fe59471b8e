"""``[impact]``, ``[unisex]`` and ``[decrements]``."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from mortality_assets.model.partition import MAX_AGE
from mortality_assets.study.base import Age, Section, Year
from mortality_assets.study.interest import InterestSetting
from mortality_assets.study.keys import OneOrByAge
from mortality_assets.study.named_table import NamedTable

Name = Annotated[str, Field(min_length=1, max_length=100)]
Years = Annotated[int, Field(ge=0, le=MAX_AGE + 1)]
Term = Annotated[int, Field(ge=1, le=MAX_AGE + 1)]
Size = Annotated[float, Field(ge=-1, le=100)]
#: One size for all ages, or sizes at some ages.
Profile = OneOrByAge[Size]


class ModelPointSettings(Section):
    #: What results call it. Left out, its product and age.
    name: Name | None = None
    #: The kind of benefit.
    product: Literal["term", "endowment", "whole-life", "pure-endowment", "annuity"]
    #: The age at issue.
    age: Age
    #: The years of cover. Left out, for life.
    term: Term | None = None
    #: The sum, or the yearly annuity.
    sum_insured: float = Field(1000.0, gt=0, le=1e13)
    #: The years before the benefits start.
    deferred: Years = 0
    #: The years in which premiums are paid.
    premium_term: Years | None = None
    #: The instalments of a year.
    payments: int = Field(1, ge=1, le=365)
    #: Left out: the valuation year less the age.
    birth_year: Year | None = None

    @model_validator(mode="after")
    def _keys_fit_the_product(self) -> Self:
        if self.product == "whole-life" and self.term:
            raise ValueError('whole-life cover has no term. Remove it, or use product = "term"')
        if self.product not in ("whole-life", "annuity") and not self.term:
            raise ValueError(f"{self.product} cover needs a 'term'. Give it in years")
        if self.product != "annuity" and self.payments != 1:
            raise ValueError("only an annuity has 'payments'. Remove the key")
        if self.term and (self.premium_term or 0) > self.deferred + self.term:
            raise ValueError("premiums cannot run longer than the policy. Shorten 'premium_term'")
        return self


class StressSettings(Section):
    #: The change of the rates as a share of them: one number, or numbers by age.
    relative: Profile | None = None
    #: What is added to the rates: one number, or numbers by age.
    absolute: Profile | None = None
    #: How long it lasts. Left out, a relative stress is for good, and an absolute one for a year.
    years: Term | None = None

    @model_validator(mode="before")
    @classmethod
    def _is_no_bare_number(cls, keys: Any) -> Any:
        if isinstance(keys, int | float):
            raise ValueError(f"say how it applies: {{ relative = {keys} }} or {{ absolute = … }}")
        return keys

    @model_validator(mode="after")
    def _has_one_size(self) -> Self:
        if (self.relative is None) == (self.absolute is None):
            raise ValueError(
                "give either 'relative' (0.15 for +15 %) or 'absolute' "
                "(0.0015 for 0.15 percentage points)"
            )
        sizes = self.absolute.values() if isinstance(self.absolute, dict) else [self.absolute or 0]
        if max(sizes) >= 1:
            raise ValueError("'absolute' is added to q: write 0.0015 for 0.15 percentage points")
        if isinstance(self.relative, float) and self.relative >= 5 and self.years is None:
            raise ValueError(f"'relative' is a fraction: write {self.relative / 100:g}")
        return self


class ImpactSettings(Section):
    #: One rate, or a file of spot rates.
    interest: InterestSetting = 0.0225
    #: The year of issue. Left out: the year after the observation period.
    year: Year | None = None
    #: Whether a table that does not end in q = 1 gets that rate at one more age.
    close: bool = False
    #: Whether new policies are valued on the study's select rates. Left out: no, with a finding.
    select: bool | None = None
    #: The policies that are valued. Left out, the usual ones for the risk.
    model_points: (
        Annotated[tuple[ModelPointSettings, ...], Field(min_length=1, max_length=100)] | None
    ) = None
    #: The stresses, by name. Left out, those of Solvency II for the risk.
    stresses: Annotated[dict[Name, StressSettings], Field(max_length=20)] | None = None


class UnisexSettings(Section):
    #: The share of men.
    male_share: float = Field(ge=0, le=1)
    #: The age at which the share holds. Left out: it holds at every age.
    at_age: Age | None = None
    #: Which table is mixed. Left out, the generation table if there is a trend.
    kind: Literal["period", "generation"] | None = None


class DecrementsSettings(Section):
    #: How independent rates become dependent ones.
    method: Literal["approximate", "saxer", "proportional", "constant-force"] = "constant-force"
    #: The order of this study's table, and of the others that do not name theirs.
    order: Literal[1, 2] = 2
    #: Says that the tables' trends and select rates are left out on purpose.
    kind: Literal["period"] | None = None
    #: The other causes, by name.
    tables: dict[Name, NamedTable] = Field(min_length=1, max_length=10)

    @model_validator(mode="after")
    def _method_fits_the_causes(self) -> Self:
        if self.method == "saxer" and len(self.tables) > 1:
            raise ValueError(
                'method = "saxer" is for two causes: this study\'s and one other. '
                'Use "constant-force"'
            )
        return self
