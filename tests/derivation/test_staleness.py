"""After a change, exactly the partitions that it affects are computed."""

import json
import os
import shutil
import subprocess
import sys

import pandas as pd
import pytest

from mortality_assets.derivation.planner import plan
from mortality_assets.derivation.store import Store
from mortality_assets.derivation.study import open_study
from mortality_assets.derivation.task import Action
from mortality_assets.model.partition import Partition, Period
from mortality_assets.stages.result import Node
from tests.small_study import (
    EARLY,
    FROM_EXPERIENCE,
    FROM_MARGINS,
    LATE,
    add_deaths,
    deliver_year,
    each,
    make_costly,
    write_study,
)
from tests.support import ROOT, append, assert_equals_cold_build, computations, edit, store_study


def named(nodes):
    return {(node.asset, node.partition.sex, str(node.partition.period)) for node in nodes}


def computed(planned, action=Action.COMPUTE):
    return named(task.node for task in planned.with_action(action))


def test_a_file_touched_saved_again_or_sorted_and_a_comment(small, rerun):
    os.utime(small / "population.csv")
    frame = pd.read_csv(small / "insured.csv").sample(frac=1, random_state=1)
    frame[frame.columns[::-1]].to_csv(
        small / "insured.csv", index=False, sep=";", lineterminator="\r\n", encoding="utf-8-sig"
    )
    edit(small / "study.toml", "smoothing = 5", "smoothing = 5.0  # as last year")
    planned = rerun()
    assert not planned.tasks
    assert named(planned.reused) >= each(FROM_EXPERIENCE + FROM_MARGINS)


def test_a_change_stops_at_the_first_unchanged_result(small, rerun, home):
    add_deaths(small, "female", 2012, 84)
    readers = each(["experience", "raw_rates", "graduated_rates"], ["female"], [LATE])
    assert computed(rerun()) == readers | each(["margins"], periods=[LATE])
    assert_equals_cold_build(small, home)


def test_the_error_margin(small, rerun, home):
    edit(small / "study.toml", "error = 0.25", "error = 0.3")
    assert computed(rerun()) == each(FROM_MARGINS)
    assert_equals_cold_build(small, home)


def test_a_male_tail_setting(small, rerun, home):
    edit(small / "study.toml", "male = 96", "male = 98")
    male = each(["tail", "second_order_table", *FROM_MARGINS], ["male"])
    assert computed(rerun()) == male | each(["margins"], ["female"])
    assert_equals_cold_build(small, home)


def test_a_new_year_adds_only_the_new_period(small, rerun, home):
    deliver_year(small, 2013)
    done = computed(rerun())
    assert {period for _, _, period in done} == {"2012-2013"}
    assert done >= each(FROM_EXPERIENCE + FROM_MARGINS, periods=["2012-2013"])
    assert_equals_cold_build(small, home)


def test_a_late_death_reaches_only_the_periods_that_contain_it(small, rerun, home):
    add_deaths(small, "male", 2010, 50, deaths=1)
    planned = rerun()
    assert {period for _, _, period in computed(planned)} == {EARLY}
    # The next period compares itself with this one, without being computed again.
    assert {period for _, _, period in computed(planned, Action.CHECK)} == {LATE}
    assert_equals_cold_build(small, home)
    assert not rerun().tasks


def test_a_lost_or_damaged_file_is_rebuilt_alone(small, rerun, home):
    damages = {
        "raw_rates": lambda path: path.unlink(),
        "graduated_rates": lambda path: path.write_bytes(path.read_bytes()[:500]),
        "tail": lambda path: path.write_bytes(path.read_bytes().replace(b"1\x15", b"1\x16", 1)),
        "margins": lambda path: shutil.copy(path.with_name("female.parquet"), path),
    }
    for asset, damage in damages.items():
        damage(home / "assets" / "small" / asset / EARLY / "male.parquet")
    assert computed(rerun()) == each(damages, ["male"], [EARLY])
    assert_equals_cold_build(small, home)


@pytest.mark.slow
@pytest.mark.parametrize("age", [50, 84])
def test_a_costly_stage_is_never_run_to_plan_and_the_run_is_as_exact(
    small, home, tmp_path, monkeypatch, age
):
    add_deaths(small, "female", 2012, age)
    expected = computed(store_study(small, shutil.copytree(home, tmp_path / "other")))
    make_costly(monkeypatch, "graduated_rates")
    calls = computations(monkeypatch)
    status = plan(open_study(small, home), Store(home, "small"))
    assert {node.asset for node in calls} == {"experience", "raw_rates"}
    assert computed(status) >= expected
    assert computed(store_study(small, home)) == expected
    assert [node.asset for node in calls].count("graduated_rates") == 1
    assert_equals_cold_build(small, home)


def test_a_finding_is_new_once_and_a_reason_accepts_it_without_computing(small, rerun, home):
    early, late = (
        Node("second_order_table", Partition("male", Period.parse(p))) for p in (EARLY, LATE)
    )

    def state(planned, node):
        (found,) = [f for f in planned.findings[node] if f.check == "join_step"]
        return found.passed, planned.is_new(node, found), found.accepted

    append(small, "[checks.join_step]\nlimit = 0.0001")
    planned = rerun()
    assert state(planned, early) == (False, True, False)
    assert state(planned, late) == (False, False, False)  # It failed in the period before.
    assert state(rerun(), early) == (False, False, False)

    append(small, 'reason = "Known."')
    planned = rerun()
    assert (computed(planned), state(planned, early)) == (set(), (False, False, True))
    stored = Store(home, "small").load(late).record.findings
    assert [finding.reason for finding in stored if finding.accepted] == ["Known."]

    append(small, 'severity = "blocking"')
    planned = rerun()
    assert (planned.blocked, state(planned, early)[2]) == (True, False)


@pytest.mark.slow
def test_a_change_in_a_methods_code_reaches_only_the_stages_that_use_it(small, home, tmp_path):
    copy = tmp_path / "checkout"
    shutil.copytree(ROOT / "mortality_assets", copy / "mortality_assets")
    script = (
        "import json, pathlib, sys; from tests.support import store_study\n"
        "plan = store_study(sys.argv[1], pathlib.Path(sys.argv[2]))\n"
        "print(json.dumps([task.node.asset for task in plan.tasks.values()"
        " if task.action != 'check']))"
    )

    def run_after(method, line):
        with (copy / "mortality_assets" / "study" / method).open("a") as module:
            module.write(f"\n{line}\n")
        environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(copy), str(ROOT)])}
        line = [sys.executable, "-c", script, small, home]
        output = subprocess.check_output(line, cwd=copy, env=environment)
        return set(json.loads(output))

    assert run_after("graduations/moving_average.py", "# The study does not use it.") == set()
    assert run_after("graduations/whittaker_henderson.py", "# The same.") == {"graduated_rates"}
    reached = run_after("../methods/graduation/whittaker.py", "# A trend can be smoothed with it.")
    assert reached - {"trend_factors", "impact"} == {"graduated_rates"}
    lower = "_q = Kannisto.rates\nKannisto.rates = lambda *given: _q(*given) * 0.99"
    assert run_after("tails/kannisto.py", lower) == {"tail", "second_order_table", *FROM_MARGINS}


def test_one_segments_margin_touches_that_segment_alone(tmp_path, home):
    small = write_study(tmp_path / "small", [2010, 2011])
    append(small, "[segments.low]\nmargins.error = 0.1\n[segments.high]\nmargins.error = 0.4")
    store_study(small, home)
    edit(small / "study.toml", "error = 0.4", "error = 0.5")
    assets = {asset for asset, _, _ in computed(store_study(small, home))}
    assert assets == {*(f"high/{name}" for name in FROM_MARGINS), "segment_comparison"}
