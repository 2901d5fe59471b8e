"""A signature declares what a stage or a check needs, and it is given just that."""

from dataclasses import dataclass
from typing import Annotated

import pandas as pd
import pytest

from mortality_assets.model.basis import Basis
from mortality_assets.model.partition import Partition, Period
from mortality_assets.stages.contract import (
    BySex,
    Cell,
    From,
    Given,
    Need,
    Needs,
    Previous,
    Rule,
    Step,
    Verdict,
    check,
    stage,
)
from mortality_assets.stages.result import Node, Result
from mortality_assets.stages.settings import settings_result
from mortality_assets.study.margins import MarginsSettings
from mortality_assets.study.splice import SpliceSettings
from tests.support import FEMALE, MALE

EARLIER = Partition("male", Period(2000, 2003))


def rates(q, **keys):
    return Result(pd.DataFrame({"age": [0], "q": [q]}), **keys)


def working(result: Result, cell: Cell) -> Step:
    return Step(result.frame["q"][cell.age], "", [])


def declared(function, explain=working):
    return stage(group="table", description="", columns={}, explain=explain)(function)


@dataclass(frozen=True)
class Curves(Needs):
    raw_rates: pd.DataFrame
    splice: SpliceSettings | None


def loaded(
    curves: Curves,
    settings: MarginsSettings,
    tail: Result | None,
    both: Annotated[BySex[pd.DataFrame], From("raw_rates")],
    partition: Partition,
    **others: Result,
) -> Result:
    seen = {"sexes": list(both), "others": list(others), "sex": partition.sex}
    assert tail is None and curves.splice is None
    return Result(curves.raw_rates.assign(q=curves.raw_rates["q"] * (1 + settings.error)), seen)


def test_the_needs_come_from_the_signature():
    assert declared(loaded).without("tail").needing("lapses").needs == [
        Need("raw_rates"),
        Need("settings_splice", optional=True),
        Need("settings_margins"),
        Need("raw_rates", all_sexes=True),
        Need("lapses"),
    ]


def test_the_function_is_given_its_needs_and_its_result_inherits_the_basis():
    given = Given(
        MALE,
        {
            Node("raw_rates", MALE): rates(0.1, basis=Basis("lapse")),
            Node("raw_rates", FEMALE): rates(0.2),
            Node("settings_margins", MALE): settings_result(MarginsSettings(error=0.5)),
            Node("lapses", MALE): rates(0.3),
        },
    )
    own = declared(loaded)
    result = own.compute(given)
    assert result.figures == {"sexes": ["male", "female"], "others": ["lapses"], "sex": "male"}
    assert own.explain(given, result, Cell(0)).value == pytest.approx(0.15)
    assert result.basis == Basis("lapse")


def test_the_basis_is_part_of_a_result_s_version():
    assert rates(0.1).version != rates(0.1, basis=Basis(order=2)).version


def test_a_check_sees_the_period_before_if_there_is_one():
    @check("It moves little.", Rule(limit=0.05))
    def moves(result: pd.DataFrame, rule: Rule, tail: Previous[pd.DataFrame]) -> Verdict:
        return Verdict(tail is None or abs(result["q"][0] - tail["q"][0]) < rule.limit, "")

    assert (moves.name, moves.needs) == ("moves", [Need("tail", previous=True, optional=True)])
    assert moves.test(Given(MALE, {}), rates(0.1), moves.default).passed
    before = Given(MALE, {Node("tail", EARLIER): rates(0.2)})
    assert not moves.test(before, rates(0.1), moves.default).passed


def test_a_faulty_signature_is_refused_when_it_is_declared():
    def untyped(tail): ...

    def no_need(age: int): ...

    def looks_further(experience: Result): ...

    for function, explain, text in [
        (untyped, working, "Give the parameter 'tail'"),
        (no_need, working, "names no need"),
        (loaded, looks_further, "takes experience"),
    ]:
        with pytest.raises(TypeError, match=text):
            declared(function, explain)
