"""A new method or stage fails here until it explains itself."""

import re
import shutil

import numpy as np
import pytest

from mortality_assets.derivation.derive import derive
from mortality_assets.derivation.study import open_study
from mortality_assets.errors import InputError
from mortality_assets.publish.audit import explain, open_dossier
from mortality_assets.publish.explanation import trace
from mortality_assets.publish.report.typesetting import formula_image
from mortality_assets.stages.contract import Cell, Stage
from mortality_assets.study.calibration import Calibration
from mortality_assets.study.examples import examples
from mortality_assets.study.graduation import GraduationMethod
from mortality_assets.study.registry import our_methods
from mortality_assets.study.tail import TailMethod
from mortality_assets.study.trend import TrendMethod
from tests.publish.support import STUDY, invent, refresh
from tests.support import edit

#: For each section: the asset that its method makes, an age, and the keys that it needs.
SECTIONS = {
    "graduation": ("graduated_rates", 72, "ages = [60, 85]"),
    "calibration": ("graduated_rates", 72, 'table = "soa:34060"'),
    "tail": ("tail", 100, "from_age = 95"),
    "trend": ("trend_factors", 72, ""),
}
OWN_KEYS = {
    ("graduation", "whittaker-henderson"): "smoothing = 2.0",
    ("tail", "destatis"): "through = { age = 112, q = 0.6 }",
    ("trend", "given"): "factor = 0.015",
}
#: At one age these have a figure for each candidate, segment, cell or state, and no single one.
MANY_FIGURES = (
    *("_candidates", "segment_comparison", "segment_factors"),
    *("/experience_data", "transition_table", "cash_flows"),
)


def methods():
    for family in (GraduationMethod, Calibration, TailMethod, TrendMethod):
        for name in our_methods(family.family):
            yield pytest.param(
                family.family, name, family.named(name), id=f"{family.family}-{name}"
            )


def with_section(text, old, new, keys):
    return re.sub(rf"\[{old}\]\n(.+\n)+", f"[{new}]\n{keys}\n", text)


def assert_tells_the_stored_figure(step, frame, cell):
    rows = at_age = frame[frame["age"] == cell.age] if "age" in frame else frame
    if cell.birth_year is not None and "birth_year" in rows:
        rows = rows[rows["birth_year"] == cell.birth_year]
    stored = rows[["q"]] if "q" in rows else rows.select_dtypes("number")
    assert step.formula.strip()
    assert re.search(r"\d", " ".join(step.working))
    if step.value is not None:
        totals = [*stored.to_numpy(float).ravel(), *at_age[stored.columns].sum()]
        if {"basis", "reserve"} <= set(rows):  # The portfolio's figure is the sum of its parts.
            totals.append(rows["reserve"][rows["basis"] == "first order"].sum())
        assert np.isclose(totals, step.value, rtol=1e-12, atol=0).any()
    return step.value is not None


@pytest.mark.parametrize(("section", "name", "kind"), list(methods()))
def test_a_method_gives_its_formula_with_the_actual_figures(built, tmp_path, section, name, kind):
    assert kind.formula.strip(), f"{kind.__name__} needs a formula"
    if kind.typeset:
        assert "<svg" in formula_image(kind.typeset)[0]
    asset, age, keys = SECTIONS[section]
    keys = f'method = "{name}"\n{keys}\n{OWN_KEYS.get((section, name), "")}'
    text = with_section(STUDY, section.replace("calibration", "graduation"), section, keys)
    if name == "reference":
        calibration = 'method = "factor"\ntable = "soa:1501"'
        text = with_section(text, "graduation", "calibration", calibration)
    folder = shutil.copytree(built.folder, tmp_path / "study")
    (folder / "study.toml").write_text(text)
    derivation = derive(folder)

    step = derivation.explain(asset, "male", "2013-2015", age=age)

    frame = derivation.frame(asset, "male", "2013-2015")
    assert assert_tells_the_stored_figure(step, frame, Cell(age))
    assert kind.formula in step.formula


def cells_of(frame, any_age):
    for position in sorted({0, len(frame) // 2, len(frame) * 3 // 4, len(frame) - 1}):
        row = frame.iloc[position]
        born = row.get("birth_year", np.nan)
        age = row.get("age", np.nan)
        yield Cell(any_age if np.isnan(age) else int(age), None if np.isnan(born) else int(born))


def assert_every_stage_is_traced(study, home):
    dossier = open_dossier(study, home=home)
    graph = open_study(study).graph
    stages = [n for n in graph.nodes(dossier.period) if isinstance(graph.asset(n), Stage)]
    for node in (node for node in stages if node.partition.sex == graph.sexes[0]):
        frame, valued = dossier.results[node].frame, []
        if frame.empty:  # such as the select table of a study without select rates
            continue
        for cell in cells_of(frame, any_age=100 if "tail" in node.asset else 72):
            steps = trace(dossier, lambda used, _: dossier.results[used], node, cell)
            valued.append(assert_tells_the_stored_figure(steps[-1].step, frame, cell))
            assert not [s.node for s in steps if "no figure of its own" in s.step.formula]
        assert any(valued) or node.asset.endswith(MANY_FIGURES), f"{node} gives no value"
        # From the store, a stage is declared from no more settings than it rests on.
        told = explain(
            study, node.asset, node.partition.sex, str(dossier.period), **cell._asdict(), home=home
        )
        assert told.steps[-1].step == steps[-1].step
        assert told.up_to_date


@pytest.mark.slow
@pytest.mark.parametrize("name", examples())
def test_every_stage_of_a_bundled_study_explains_itself(name, home_of):
    assert_every_stage_is_traced(name, home_of(name))


FURTHER_SECTIONS = """
[candidates.graduation.makeham]
method = "makeham"

[candidates.tail.gompertz]
method = "gompertz"

[select]
factors = [0.6, 0.8]

[unisex]
male_share = 0.5

[decrements.tables]
lapse = "soa:34060"

[in_force]
table = "soa:34060"

[age_shift]
base_cohort = 1946
"""


@pytest.mark.slow
def test_the_optional_stages_explain_themselves_and_are_published(tmp_path, home, mortality):
    folder = invent(tmp_path / "everything")
    (folder / "study.toml").write_text(STUDY + FURTHER_SECTIONS)
    edit(folder / "study.toml", '"2010-2012", ', "")
    refresh(folder, home, documents=True)

    assert_every_stage_is_traced(folder, home)
    assert mortality("release", folder, "--name", "all", "--out", tmp_path / "a.zip").status == 0
    assert mortality("verify", tmp_path / "a.zip").status == 0


def test_a_cell_that_a_stage_lacks_is_an_error(built):
    for asset in ("raw_rates", "graduated_rates", "tail", "first_order_table", "experience_data"):
        with pytest.raises(InputError, match="age"):
            explain(built.folder, asset, "male", "2013-2015", age=20, home=built.home)
