"""How much of the records a study keeps: only what its settings need, once there is much of it."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from mortality_assets.errors import MortalityError
from mortality_assets.methods.exposure.estimators import STOCKS_NEEDED
from mortality_assets.model.partition import SEXES
from mortality_assets.sources.records.read import Detail
from mortality_assets.stages.contract import Inputs
from mortality_assets.study.base import Section, sections_in
from mortality_assets.study.experience import ExperienceSettings
from mortality_assets.study.reading import TableChoice
from mortality_assets.study.settings import Settings

#: Up to so many combinations of sex and labels, all detail is kept in any case.
FEW_GROUPS = 24


class ReaderOptions(NamedTuple):
    """The reader's options. They are JSON values, and decide whether files are read again."""

    stocks: Sequence[str]
    needs_amounts: bool
    #: A table by policy year alone can do without.
    needs_age: bool
    #: The fields of ``Detail`` that change where there are many groups.
    less: Mapping[str, Any]

    def details(self) -> Iterator[Detail]:
        """In the order in which to try them."""
        full: dict[str, Any] = {"stocks": tuple(self.stocks), "amounts": self.needs_amounts or None}
        if self.less:
            yield Detail(**full, most_groups=FEW_GROUPS)
        yield Detail(**full | dict(self.less))


def _sections(study: Settings) -> list[Section]:
    """With those of the segments."""
    return [section for section in sections_in(study) if not isinstance(section, Settings)]


def columns_needed(study: Settings) -> list[str]:
    """The columns of the experience that other sections name."""
    named = (own.columns_needed() for own in _sections(study) if hasattr(own, "columns_needed"))
    return list(dict.fromkeys([*study.segment_columns, *(n for names in named for n in names)]))


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _texts(item)


def _axes_of(choice: TableChoice, inputs: Inputs) -> set[str]:
    """The columns of the experience, besides age, at which a table is read."""
    for sex in SEXES:
        with suppress(MortalityError):
            columns = inputs.table(choice, sex).frame.columns
            by_duration = {"policy_year"} if {"duration", "policy_year"} & {*columns} else set()
            return by_duration | ({"year"} if {"year", "birth_year"} & {*columns} else set())
    return {"policy_year", "year"}


def _axes_needed(study: Settings, inputs: Inputs) -> set[str]:
    """Of ``policy_year`` and ``year``. The latter stands for the birth year too."""
    sections = _sections(study)
    named = {text for section in sections for text in _texts(list(vars(section).values()))}
    meant = {"policy_year": "policy_year", "issue_age": "policy_year"}
    meant |= {"year": "year", "birth_year": "year"}
    axes = {meant[name] for name in named.union(columns_needed(study)) if name in meant}
    for own in (study, *study.segments.values()):
        if own.select or own.duration_table:
            axes.add("policy_year")
        if own.calibration or (own.select and own.trend.has_trend):
            axes.add("year")
    for section in sections:
        if getattr(section, "improvement", None):
            axes.add("year")
        if isinstance(section, TableChoice) and section.table and len(axes) < 2:
            axes |= _axes_of(section, inputs)
    return axes


def _less(study: Settings, counted: Sequence[ExperienceSettings], inputs: Inputs) -> dict[str, Any]:
    """What many groups can do without. Calendar years go only where policy years must stay."""
    axes, less = _axes_needed(study, inputs), dict[str, Any]()
    compares = any(own.in_force or own.select for own in (study, *study.segments.values()))
    if not compares and all(own.weight == "count" for own in counted):
        less["amounts"] = False
    filters = {(own.min_policy_year, own.max_policy_year) for own in counted}
    if "policy_year" not in axes and len(filters) == 1:
        less |= {"by_policy_year": False, "policy_years": filters.pop()}
    if "year" in axes or any(own.method in STOCKS_NEEDED for own in counted):
        return less
    less["by_birth_year"] = False
    years_differ = any(own.year_weights or own.late_reports for own in counted)
    if "policy_years" not in less and len(inputs.listed_periods) == 1 and not years_differ:
        less["pooled"] = inputs.listed_periods[0]
    return less


def wanted_by(study: Settings, has_groups: bool, inputs: Inputs) -> ReaderOptions:
    counted = [own for own in _sections(study) if isinstance(own, ExperienceSettings)]
    return ReaderOptions(
        sorted({stock for own in counted for stock in STOCKS_NEEDED.get(own.method, ())}),
        needs_amounts=any(own.weight == "amount" for own in counted),
        needs_age=bool(study.derives_table or study.in_force),
        less=_less(study, counted, inputs) if has_groups else {},
    )
