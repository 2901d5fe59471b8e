"""``[in_force]``, ``[actual_expected]``, ``[select]`` and ``[duration_table]``."""

import re
from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from mortality_assets.model.partition import MAX_AGE
from mortality_assets.study.base import AgeRange, Level, OneOrMore, Section
from mortality_assets.study.keys import Label, OneOrByAge, Probability, rising
from mortality_assets.study.named_table import NamedTable
from mortality_assets.study.trend import TrendTable

MAX_SELECT_YEARS = 50


def _is_confidence(level: float) -> float:
    if level < 0.5:
        raise ValueError(f"give the level of confidence, such as {1 - level:g}")
    return level


def _as_text(label: Any) -> Any:
    return str(label).lower() if isinstance(label, int | float) else label


def _is_number(value: Any) -> bool:
    """The command line gives numbers as text."""
    try:
        float(value)
    except (TypeError, ValueError):
        return False
    return True


Names = Annotated[OneOrMore[Label], Field(max_length=20)]
Confidence = Annotated[Level, AfterValidator(_is_confidence)]
Bounds = Annotated[OneOrMore[float], Field(max_length=50), AfterValidator(rising)]
Smoothing = Annotated[float, Field(gt=0)]
SelectFactor = Annotated[float, Field(gt=0, le=10)]
#: One column, or several that are crossed.
Split = Annotated[
    Annotated[Label, Tag("<value>")] | Annotated[Names, Tag("<list>")],
    Discriminator(lambda value: "<list>" if isinstance(value, list | tuple) else "<value>"),
]
#: The yearly fall in q, or a scale.
Improvement = Annotated[
    Annotated[float, Field(ge=-0.2, le=0.2), Tag("<value>")]
    | Annotated[TrendTable, Tag("<table>")],
    Discriminator(lambda value: "<value>" if _is_number(value) else "<table>"),
]


def parts_of(split: str | Sequence[str]) -> list[str]:
    """``tariff:age``, ``tariff*age`` and ``tariff × age`` cross two columns, as a list does."""
    parts = re.split("[:*×]", split) if isinstance(split, str) else split
    return [part.strip() for part in parts]


class ClassSettings(NamedTable):
    """The table of the lives that have these labels."""

    #: For each column, the labels of the class: ``{ smoker = "yes" }``.
    when: dict[Label, OneOrMore[Annotated[str, BeforeValidator(_as_text)]]] = Field(
        min_length=1, max_length=10
    )

    @model_validator(mode="after")
    def _names_a_table(self) -> Self:
        if not self.table:
            raise ValueError("a class needs 'table': soa:N, a file or a study's folder")
        return self


class ExpectedTableSettings(NamedTable):
    """What gives the expected deaths. ``table`` serves the lives that are in no class."""

    reading_keys: ClassVar[frozenset[str]] = NamedTable.reading_keys | {"classes", "improvement"}

    #: A life belongs to the first class that has its labels.
    classes: Annotated[tuple[ClassSettings, ...], Field(max_length=100)] = ()
    #: Carries the rates from the table's base year to the year of the experience.
    improvement: Improvement | None = None

    def columns_needed(self) -> tuple[str, ...]:
        """Those of the experience."""
        return tuple(dict.fromkeys(name for own in self.classes for name in own.when))

    def choices(self) -> list[tuple[dict[str, tuple[str, ...]], NamedTable]]:
        """The labels and the table of each class. A class inherits what is said of the basis."""
        shared = {"order", "age_basis", "age_changes_on", "decrement", "base_year"}
        found: list[tuple[dict[str, tuple[str, ...]], NamedTable]] = []
        for own in self.classes:
            inherited = self.model_dump(include=shared, exclude_unset=True)
            if own.age_basis:
                inherited.pop("age_changes_on", None)
            keys = own.model_dump(exclude={"when"}, exclude_unset=True)
            found.append((own.when, NamedTable(**inherited | keys)))
        if self.table:
            keys = self.model_dump(include=set(NamedTable.model_fields), exclude_unset=True)
            found.append(({}, NamedTable(**keys)))
        return found


class InForceSettings(ExpectedTableSettings):
    """The table that the company uses today."""

    reading_keys: ClassVar[frozenset[str]] = ExpectedTableSettings.reading_keys | {
        "unisex",
        "male_share",
    }

    #: Whether it is one table for both sexes, and so is judged on both together.
    unisex: bool | None = None
    #: The share of men that a unisex table assumes. It implies ``unisex``.
    male_share: OneOrByAge[Probability] | None = None

    @model_validator(mode="after")
    def _share_is_of_a_unisex_table(self) -> Self:
        if self.male_share is not None and self.unisex is False:
            raise ValueError("'male_share' belongs to a unisex table. Remove it, or 'unisex'")
        return self

    @property
    def is_unisex(self) -> bool:
        return bool(self.unisex) or self.male_share is not None


class ActualExpectedSettings(Section):
    """How the experience is compared with a table."""

    reading_keys: ClassVar[frozenset[str]] = frozenset({"tables"})

    #: The ages that are compared. Left out: all.
    ages: AgeRange | None = None
    #: The width of the age bands, in years.
    age_band: int = Field(10, ge=1, le=MAX_AGE)
    #: For a column of numbers, the lower bounds of its bands, from the second band on.
    bands: Annotated[dict[Label, Bounds], Field(max_length=20)] = {}
    #: The other columns to split by. Left out: year, policy year and every group column.
    by: Annotated[OneOrMore[Split], Field(max_length=20)] | None = None
    #: The level of the intervals and tests.
    level: Confidence = 0.95
    #: A cell with fewer deaths shows no ratio.
    min_deaths: int = Field(10, ge=0, le=1_000_000)
    #: The relative error within which a ratio is fully credible, by limited fluctuation.
    tolerance: float = Field(0.05, gt=0, lt=1)
    #: Whether rates that change with time are read in a cell's calendar year, or at its birth year.
    generation_by: Literal["calendar-year", "birth-year"] = "calendar-year"
    #: Further tables to set beside the one in force, by name.
    tables: Annotated[dict[Label, ExpectedTableSettings], Field(max_length=10)] = {}
    #: The columns whose factors are estimated at once.
    factors: Names | None = None
    #: The column that holds the companies or other units whose levels are compared.
    units: Label | None = None

    def columns_needed(self) -> tuple[str, ...]:
        """Those of the experience, besides age. Issue ages follow from the policy year."""
        names = [name for split in self.by or () for name in parts_of(split)]
        names += [*self.bands, *(self.factors or ()), *filter(None, [self.units])]
        names += [name for table in self.tables.values() for name in table.columns_needed()]
        names += ["birth_year"] * (self.generation_by == "birth-year")
        source = {"issue_age": "policy_year", "age_band": "age", "total": "age"}
        return tuple(dict.fromkeys(source.get(name, name) for name in names))


class SelectSettings(Section):
    """Either the length of the select period, to estimate its factors, or the factors."""

    #: The length of the select period, whose factors are estimated from the experience.
    years: int | None = Field(None, ge=1, le=MAX_SELECT_YEARS)
    #: Given factors instead, one for each policy year.
    factors: Annotated[OneOrMore[SelectFactor], Field(max_length=MAX_SELECT_YEARS)] | None = None
    #: The ages whose experience is used for the estimate.
    ages: AgeRange | None = None
    #: The level of the factors' intervals.
    level: Confidence = 0.95
    #: One factor for each policy year, or a graduation over issue age and policy year.
    method: Literal["policy-year", "penalised-likelihood"] = "policy-year"
    #: λ along the issue ages, and along the policy years. Left out: by marginal likelihood.
    smoothing: tuple[Smoothing, Smoothing] | None = None
    #: Whether the factors never fall with the policy year, and so never exceed 1.
    monotone: bool = False

    @model_validator(mode="after")
    def _estimated_or_given(self) -> Self:
        if (self.years is None) == (self.factors is None):
            raise ValueError(
                "give either 'years', to estimate the factors from the experience, "
                "or 'factors', one for each policy year"
            )
        if self.factors and (self.ages or self.monotone or self.method != "policy-year"):
            raise ValueError(
                "'ages', 'method' and 'monotone' have no effect on given factors. Remove them"
            )
        if self.smoothing and self.method == "policy-year":
            raise ValueError("'smoothing' needs method = \"penalised-likelihood\". Add that")
        return self


class DurationTableSettings(Section):
    """Rates by policy year alone, whatever the age."""

    #: The last policy year, which stands for all later ones. Left out: the last with an exit.
    years: int | None = Field(None, ge=1, le=MAX_AGE)
    #: The ages whose experience counts. Left out: all.
    ages: AgeRange | None = None
    #: The first policy year that is graduated. Left out, all keep their raw rates.
    graduate_from: int | None = Field(None, ge=1, le=MAX_AGE)
    #: λ of the penalised likelihood. Left out: by marginal likelihood.
    smoothing: Smoothing | None = None
    #: The first order is this share higher for death risk, and lower for survival risk.
    margin: float = Field(0.0, ge=0, lt=1)
    #: The level of the raw rates' intervals.
    level: Confidence = 0.95

    @model_validator(mode="after")
    def _smoothing_has_an_effect(self) -> Self:
        if self.smoothing and not self.graduate_from:
            raise ValueError("'smoothing' needs 'graduate_from', the first policy year to smooth")
        return self
