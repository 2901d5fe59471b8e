"""Any sequence of edits and runs ends in the cold build's results."""

import re
import shutil
import tempfile
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mortality_assets.cli.main import main
from mortality_assets.derivation.planner import plan
from mortality_assets.derivation.store import Store
from mortality_assets.derivation.study import open_study
from mortality_assets.derivation.task import recorded
from tests.small_study import add_deaths, deliver_year, write_study
from tests.support import assert_equals_cold_build

SETTINGS = {
    "smoothing": ["5", "20", "{ male = 5, female = 9 }"],
    "error": ["0.25", "0.1"],
    "from_age": ["96", "{ male = 96, female = 98 }"],
    "decimals": ["5", "6"],
    "reason": ['"One."', '"Another."'],
    "insured_ages": ["[35, 75]", '"closest"'],
    "periods": ['["2011-2012"]', "{ length = 2, from = 2010 }", "{ length = 3 }"],
}
STEPS = st.one_of(
    st.tuples(
        st.just("deaths"),
        st.sampled_from(["male", "female"]),
        st.integers(2010, 2012),
        st.sampled_from([25, 50, 84]),
    ),
    *(st.tuples(st.just("set"), st.just(k), st.sampled_from(v)) for k, v in SETTINGS.items()),
    st.tuples(st.sampled_from(["deliver", "withdraw", "shuffle"])),
    st.tuples(st.sampled_from(["delete", "damage"]), st.integers(0, 1000)),
)
#: After each edit: no run, a whole run, or a run that breaks off after so many tasks.
SEQUENCES = st.lists(
    st.tuples(STEPS, st.sampled_from([0, None, None, 3, 9])), min_size=2, max_size=5
)


def apply(folder, home, kind, *details):
    if kind == "deaths":
        add_deaths(folder, *details)
    elif kind == "set":
        text = (folder / "study.toml").read_text()
        (folder / "study.toml").write_text(
            re.sub(rf"(?m)^{details[0]} = .*", " = ".join(details), text)
        )
    elif kind == "deliver":
        deliver_year(folder, 2013)
    elif kind == "withdraw":
        (folder / "insured_2013.csv").unlink(missing_ok=True)
    elif kind == "shuffle":
        frame = pd.read_csv(folder / "insured.csv").sample(frac=1, random_state=0)
        frame.to_csv(folder / "insured.csv", index=False)
    else:
        files = sorted((home / "assets").rglob("*.parquet"))
        file = files[details[0] % len(files)]
        file.unlink() if kind == "delete" else file.write_bytes(file.read_bytes()[1:])


def run_planner(folder, home, most=None):
    """Store the plan's tasks directly, which is what Dagster's runs do with them."""
    study = open_study(folder, home)
    store = Store(home, study.key)
    for task in list(plan(study, store).tasks.values())[:most]:
        store.save(recorded(task, study.graph, study.key, "test"))


def run_command(folder, home, _most=None):
    assert main(["run", str(folder), "--home", str(home), "--jobs", "1"]) == 0


def play(sequence, run, start):
    with tempfile.TemporaryDirectory() as place:
        folder, home = write_study(Path(place) / "small"), Path(place) / "home"
        shutil.copytree(start / "home", home)
        for step, most in sequence:
            apply(folder, home, *step)
            if most != 0:
                run(folder, home, most)
        run(folder, home)
        assert_equals_cold_build(folder, home)
        assert not plan(open_study(folder, home), Store(home, "small")).tasks


@settings(max_examples=4)
@given(sequence=SEQUENCES)
def test_with_the_planner(_built_once, sequence):
    play(sequence, run_planner, _built_once)


@pytest.mark.slow
@settings(max_examples=25)
@given(sequence=SEQUENCES)
def test_many_more_with_the_planner(_built_once, sequence):
    play(sequence, run_planner, _built_once)


@pytest.mark.slow
@settings(max_examples=6)
@given(sequence=SEQUENCES)
def test_through_dagster(_built_once, sequence):
    play(sequence, run_command, _built_once)
