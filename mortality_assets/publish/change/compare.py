"""Compares two periods, releases or tables, named as on the command line."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any, Literal

from mortality_assets.derivation.derive import Derivation
from mortality_assets.derivation.study import open_study
from mortality_assets.derivation.tables import load_table
from mortality_assets.errors import InputError, suggestion
from mortality_assets.files import Data, reference_to, without_secrets
from mortality_assets.message import Message
from mortality_assets.model.partition import SEXES, Period, Sex
from mortality_assets.publish.change.hybrid import PORTFOLIO, ROOTS, VALUATION, Side
from mortality_assets.publish.change.measures import RESERVE, Tables, Yardstick
from mortality_assets.publish.change.split import Change, split, tables_of, yardstick_of
from mortality_assets.publish.change.views import LEVEL_AND_TREND, causes_in, wide
from mortality_assets.publish.release.opened import is_release, release_dossier
from mortality_assets.stages.asset import name_in, split_name
from mortality_assets.stages.bases import unlike
from mortality_assets.stages.contract import settings_of
from mortality_assets.stages.interest import interest_figure, interest_of
from mortality_assets.study.examples import study_folder
from mortality_assets.study.load import validated
from mortality_assets.study.valuation import ImpactSettings

#: The parts of a basis in which rates must agree to be compared age by age.
_ALIKE = ("decrement", "age_basis", "weight")


@dataclass(frozen=True)
class Comparison:
    before: str
    after: str
    order: int
    birth_year: int | None
    #: The sex is None where neither table has one.
    changes: Mapping[Sex | None, Change]
    interest: Mapping[Sex | None, float | str]
    #: Which rates of the earlier and of the later side were compared and valued.
    bases: Mapping[Sex | None, tuple[str, str]]
    #: Where the two tables' bases differ, other than in their order and their year.
    warnings: Mapping[Sex | None, list[Message]] = field(default_factory=dict)

    def to_json(self) -> dict[str, Any]:
        head = {key: getattr(self, key) for key in ("before", "after", "order", "birth_year")}
        return head | {"changes": [self._one(sex) for sex in self.changes]}

    def _one(self, sex: Sex | None) -> dict[str, Any]:
        frame = self.changes[sex].to_frame()
        causes = causes_in(frame)
        lists: dict[str, list[dict[str, Any]]] = {
            "ages": [],
            "life_expectancy": [],
            "cohort_life_expectancy": [],
            "model_points": [],
            RESERVE: [],
        }
        for row in wide(frame).to_dict("records"):
            row["parts"] = {cause: row.pop(cause) for cause in causes}
            row = {k: v for k, v in row.items() if k not in LEVEL_AND_TREND or not math.isnan(v)}
            if not row["model_point"]:
                del row["model_point"]
            if row["measure"] == RESERVE:
                del row["age"]
            kind = "ages" if row["measure"] == "q" else row["measure"]
            lists[kind if kind in lists else "model_points"].append(row)
        bases = dict(zip(("before", "after"), self.bases[sex], strict=True))
        head = {"sex": sex, "interest": self.interest[sex], "basis": bases, "causes": causes}
        return head | {"warnings": self.warnings.get(sex, [])} | lists


@dataclass(frozen=True)
class _Operand:
    """A derivation, or else the reference of a plain table."""

    label: str
    side: Side | None = None
    reference: str = ""
    #: How to read the table's file.
    reading: Mapping[str, Any] = field(default_factory=dict)

    def tables(self, sex: Sex | None, order: int, birth_year: int | None) -> Tables:
        if self.side is None:
            return Tables.of(load_table(self.reference, sex, **self.reading), birth_year)
        return tables_of(self.side, self.own_sex(sex), order, birth_year)

    def basis(self, tables: Tables, order: int, birth_year: int | None) -> str:
        own = "" if self.side is None else "first order, " if order == 1 else "second order, "
        return own + tables.basis(birth_year)

    def own_sex(self, sex: Sex | None) -> Sex:
        """A table for all lives stands for either sex."""
        assert self.side is not None
        if self.side.sexes == ["all"]:
            return "all"
        if sex is None or sex not in self.side.sexes:
            raise InputError(
                f"{self.label} has no table for {sex}. Choose --sex {' or '.join(self.side.sexes)}."
            )
        return sex


def _study(
    reference: str, period: str | None, earlier: bool, home: Path | None, segment: str | None
) -> _Operand:
    study = open_study(reference, home)
    graph, derivation = study.graph, Derivation.of(study)
    chosen = graph.partition(graph.sexes[0], period or graph.periods[-1]).period
    if earlier:
        if (previous := graph.previous(chosen)) is None:
            raise InputError(
                f"{study.key} has no period before {chosen}. Name two things to compare, such as "
                "a release and the study."
            )
        chosen = previous
    if "first_order_table" not in graph.names:
        raise InputError(
            f"{study.key} reviews a table and derives none. Name the table in force instead."
        )
    plain = (*ROOTS, *VALUATION, *[PORTFOLIO] * (segment is None))
    wanted = {settings_of("table"), *(name_in(graph.names, segment, name) for name in plain)}
    roots = [node for node in graph.nodes(chosen) if node.asset in wanted]
    results = {node: derivation[node] for root in roots for node in graph.upstream(root)}
    key = split_name(name_in(graph.names, segment, "generation_table"))[0]
    name = f"{study.name}, {segment}" if segment else study.name
    return _Operand(f"{name} {chosen}", Side.of(chosen, results, key))


def _operand(
    reference: str,
    home: Path | None,
    segment: str | None,
    reading: Mapping[str, Any],
    earlier: bool = False,
) -> _Operand:
    if study_folder(reference):
        return _study(reference, None, earlier, home, segment)
    name, _, period = reference.rpartition("@")
    if name and study_folder(name):
        return _study(name, period, earlier, home, segment)
    if earlier:
        raise InputError(
            f"{without_secrets(reference)} is no study, so it has no previous period. "
            "Name two things to compare."
        )
    if is_release(reference):
        dossier = release_dossier(reference).of_segment(segment)
        side = Side.of(dossier.period, dossier.results, dossier.segment)
        return _Operand(f"{dossier.name} {dossier.period}, release {dossier.release}", side)
    return _Operand(without_secrets(reference), None, reference, reading)


def _sexes(wanted: str | None, operands: tuple[_Operand, _Operand]) -> Iterator[Sex | None]:
    if wanted is not None:
        if wanted.lower() not in SEXES:
            raise InputError(f"There is no sex {wanted!r}. {suggestion(wanted, SEXES)}")
        yield next(sex for sex in SEXES if sex == wanted.lower())
        return
    sides = [operand.side for operand in operands if operand.side is not None]
    distinct = [side.sexes for side in sides if side.sexes != ["all"]]
    if not distinct:
        yield "all" if len(sides) == 2 else None
        return
    shared = [sex for sex in distinct[0] if sex in distinct[-1]]
    if not shared:
        raise InputError("The two have no sex in common. Export one table, and compare with that.")
    if len(sides) == 1 and len(shared) > 1:
        raise InputError(f"Choose the sex to compare with the table: --sex {' or '.join(shared)}.")
    yield from shared


def compare_tables(
    before: Data,
    after: Data | None = None,
    sex: str | None = None,
    *,
    order: Literal[1, 2] = 1,
    birth_year: int | None = None,
    interest: float | None = None,
    close: bool = False,
    segment: str | None = None,
    home: Path | None = None,
    **reading: Any,
) -> Comparison:
    """Compare two of: a study, ``STUDY@PERIOD``, a release, ``soa:N``, a table's file or frame.

    A study is derived from its files as they are now, by default for its latest period. Alone,
    it is compared with its previous period. Two derivations also get the split by cause.
    ``segment`` holds for each of the two that is a derivation.
    Other keywords say how to read a table's file.
    """
    references = reference_to(before), reference_to(before if after is None else after)
    old = _operand(references[0], home, segment, reading, earlier=after is None)
    new = _operand(references[1], home, segment, reading)
    overrides = ({} if interest is None else {"interest": interest}) | (
        {"close": True} if close else {}
    )
    settings = validated(ImpactSettings, overrides, "the command line")
    changes: dict[Sex | None, Change] = {}
    rates: dict[Sex | None, float | str] = {}
    bases: dict[Sex | None, tuple[str, str]] = {}
    warnings: dict[Sex | None, list[Message]] = {}
    for own in _sexes(sex, (old, new)):
        first, last = (operand.tables(own, order, birth_year) for operand in (old, new))
        if (
            first.rates.last_age < last.rates.first_age
            or last.rates.last_age < first.rates.first_age
        ):
            raise InputError(f"{old.label} and {new.label} have no age in common to compare.")
        if new.side is not None:
            yardstick = yardstick_of(new.side, new.own_sex(own), last, **overrides)
        elif old.side is not None:
            yardstick = yardstick_of(old.side, old.own_sex(own), first, **overrides)
        else:
            last_year = Period(date.today().year - 1, date.today().year - 1)
            yardstick = Yardstick.fitted(
                settings,
                interest_of(settings.interest, None),
                ["death", "survival"],
                last.valued,
                last_year,
            )
        if old.side and new.side and old.own_sex(own) == new.own_sex(own):
            changes[own] = split(old.side, new.side, new.own_sex(own), yardstick, order, birth_year)
        else:
            changes[own] = Change(yardstick.measure(first), yardstick.measure(last))
        rates[own] = interest_figure(yardstick.interest)
        bases[own] = old.basis(first, order, birth_year), new.basis(last, order, birth_year)
        warnings[own] = unlike(old.label, first.rates.basis, new.label, last.rates.basis, _ALIKE)
    return Comparison(old.label, new.label, order, birth_year, changes, rates, bases, warnings)
