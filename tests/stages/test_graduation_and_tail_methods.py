"""A method is one class: what editing one touches, and what another package's has to write."""

from typing import Literal

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from mortality_assets.derivation.code_version import modules_behind
from mortality_assets.derivation.graph import function_of
from mortality_assets.message import Message
from mortality_assets.methods.graduation import Graduation, Makeham
from mortality_assets.stages.contract import Stage
from mortality_assets.study.graduation import GraduationMethod, LawMethod
from mortality_assets.study.tail import SupportedTail, TailMethod
from tests.stages.dav_variants import by_age, simulated_population, variant

ASSETS = ("graduated_rates", "population_curve", "tail", "second_order_table", "first_order_table")


def test_a_stage_rests_on_the_files_of_the_methods_that_it_uses_and_on_no_others(tmp_path):
    study = variant(tmp_path, graduation='method = "thiele"', tail='method = "destatis"')
    names = {name.replace("-", "_") for name in (*GraduationMethod.names(), *TailMethod.names())}
    packages = ("study.graduations", "study.tails", "methods.graduation", "methods.tail")
    found = {}
    for name, asset in study.graph.assets["male"].items():
        classes = [base for kind in asset.methods for base in kind.__mro__]
        roots = {own.__module__ for own in (function_of(asset), *classes)}
        behind = {m for root in roots if root.startswith("mortality") for m in modules_behind(root)}
        ours = (m.rpartition(".")[2] for m in behind if any(part in m for part in packages))
        if isinstance(asset, Stage) and (used := names.intersection(ours)):
            found[name] = used
    assert found == {
        "graduated_rates": {"thiele"},
        "population_curve": {"none"},
        "tail": {"destatis"},
    }


class Mean(GraduationMethod):
    formula = "q = the mean raw rate"

    method: Literal["mean"]

    def graduate(self, observed):
        return Graduation(observed.ages, observed.q, observed.q * 0 + observed.q.mean(), 1)


class Line(SupportedTail):
    formula = "q = a + b·x"

    method: Literal["line"]

    def fit(self, curve):
        q = curve.on_support()
        return dict(zip("ba", np.polyfit(q.index, q, 1), strict=True))

    def rates(self, ages, parameters):
        return parameters["a"] + parameters["b"] * ages


def test_the_least_that_a_method_must_write_serves_a_whole_study(tmp_path, monkeypatch):
    offered = {"graduation": {"mean": Mean}, "tail": {"line": Line}}
    monkeypatch.setattr(
        "mortality_assets.study.registry.load_plugin", lambda kind, name: offered[kind].get(name)
    )
    study = variant(tmp_path, graduation='method = "mean"\nages = [15, 75]', tail='method = "line"')
    assert set(by_age(study, "graduated_rates")) == {by_age(study, "raw_rates").loc[15:75].mean()}
    curve = by_age(study, "population_curve").loc[85:95]
    assert by_age(study, "tail")[110] == pytest.approx(
        np.polyval(np.polyfit(curve.index, curve, 1), 110)
    )
    for asset, age in (("graduated_rates", 40), ("tail", 110)):
        step = study.explain(asset, "male", age=age)
        assert f"{step.value:.6g}"[:-1] in step.working[-1] and study.charts(asset, "male")
    with pytest.raises(ValidationError, match="always fitted"):
        Line(method="line", from_age=90, parameters={"a": 1})


class Renamed(LawMethod):
    law = Makeham

    method: Literal["renamed"]


def test_another_packages_law_serves_as_a_tail(tmp_path, monkeypatch):
    offered = {("graduation", "renamed"): Renamed}
    monkeypatch.setattr(
        "mortality_assets.study.registry.load_plugin", lambda *key: offered.get(key)
    )
    theirs, ours = (variant(tmp_path, tail=f'method = "{name}"') for name in ("renamed", "makeham"))
    assert theirs.frame("tail", "male").equals(ours.frame("tail", "male"))


def test_every_finding_and_line_of_working_is_a_message(tmp_path):
    people = pd.concat([simulated_population(year=year) for year in range(2001, 2005)])
    study = variant(
        tmp_path,
        files={"population": people},
        population='file = "population.csv"\ngraduation = { method = "moving-average" }',
        splice='level_shift = "old"',
        margins='fluctuation = { lives = 1e5, form = "by-age" }\nloading = "cso-2001"\nerror = 2',
    )
    for asset in (*ASSETS, "margins"):
        lines = [finding.message for finding in study.findings(asset, "male").values()]
        lines += study.explain(asset, "male", age=100 if asset == "tail" else 75).working
        assert [line for line in lines if not isinstance(line, Message)] == []
