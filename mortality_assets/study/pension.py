"""``[pension]``: the linked tables of a pension scheme."""

from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from mortality_assets.study.base import Age, Section
from mortality_assets.study.interest import InterestSetting
from mortality_assets.study.keys import OneOrByAge, Probability
from mortality_assets.study.named_table import NamedTable
from mortality_assets.study.segments import FiguresFile, form_by_age

#: The tables that are safe when their rates are low. The others are safe when they are high.
MORTALITIES = ("active", "total", "disabled", "retired", "survivor")
TABLES = (*MORTALITIES, "incidence", "prevalence", "married")


class PensionTable(NamedTable):
    """A ``table``, a ``segment`` of this study, or a ``rate``. Text or numbers alone do as well."""

    #: One number, or numbers at some ages with straight lines between them.
    rate: OneOrByAge[Probability] | None = None
    #: Moves the first order further to this table's safe side: 0.1 for 10 %.
    margin: float = Field(default=0.0, ge=0, lt=1)
    #: Whether a table that does not end in q = 1 gets that rate at one more age.
    close: bool = False

    @model_validator(mode="before")
    @classmethod
    def _numbers_alone(cls, keys: Any) -> Any:
        is_rate = type(keys) in (int, float) or form_by_age(keys) == "<table>"
        return {"rate": keys} if is_rate else keys

    @model_validator(mode="after")
    def _has_one_origin(self) -> Self:
        if self.rate is not None and (self.table or self.segment):
            raise ValueError("'rate' stands in place of a table. Remove one")
        return self


SpouseAge = Annotated[
    Annotated[int, Field(ge=-50, le=50), Tag("<value>")]
    | Annotated[dict[Age, Annotated[float, Field(ge=0, le=150)]], Tag("<table>")]
    | Annotated[FiguresFile, Tag("<file>")],
    Discriminator(form_by_age),
]


class PensionSettings(Section):
    #: The age at which active lives retire.
    retirement_age: int = Field(ge=1, le=120)
    #: One rate, or a file of spot rates.
    interest: InterestSetting
    #: The mortality of active lives.
    active: PensionTable | None = None
    #: In place of ``active``: the mortality of all lives, from which it is derived.
    total: PensionTable | None = None
    #: The mortality of disabled lives.
    disabled: PensionTable
    #: The mortality of retired lives. Left out, the study's own table.
    retired: PensionTable | None = None
    #: The mortality of survivors. A table given for each sex goes by the survivor's own sex.
    survivor: PensionTable
    #: The rate of becoming disabled.
    incidence: PensionTable | None = None
    #: In place of ``incidence``: the share of disabled lives. It needs ``total``.
    prevalence: PensionTable | None = None
    #: The probability that a death leaves a survivor.
    married: PensionTable
    #: The survivor's age less the member's, or the survivor's age by the member's.
    spouse_age: SpouseAge = 0
    #: How active mortality and incidence become dependent rates. "none": they are already.
    method: Literal["approximate", "saxer", "proportional", "constant-force", "none"] = (
        "approximate"
    )
    #: Whether disabled lives die as retired ones from the retirement age on.
    disabled_retire: bool = False

    @model_validator(mode="after")
    def _tables_fit_together(self) -> Self:
        if (self.active is None) == (self.total is None):
            raise ValueError("give the mortality of 'active' lives, or the 'total' of all lives")
        if (self.incidence is None) == (self.prevalence is None):
            raise ValueError("give either 'incidence' or 'prevalence'")
        if self.prevalence and not self.total:
            raise ValueError("'prevalence' needs the 'total' mortality, in place of 'active'")
        return self
