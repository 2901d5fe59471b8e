"""Any sequence of edits and runs ends in the cold build's results."""

import shutil
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mortality_assets.derivation.task import Action
from tests.derivation.edits import SEGMENTS, SEQUENCES, UNSHRUNK, apply, label, play
from tests.small_study import study_of_men, true_rates, write_study
from tests.support import assert_equals_cold_build, edit, store_study


def run(folder, home, most=None):
    store_study(folder, home, most=most)


@pytest.mark.slow
def test_an_edit_that_is_undone_after_a_broken_run(_stored_once):
    play([(("set", "error", "0.1"), 9), (("set", "error", "0.25"), 0)], run, _stored_once)


@pytest.mark.slow
@settings(UNSHRUNK, max_examples=8)
@given(sequence=SEQUENCES)
def test_any_sequence_with_the_planner(_stored_once, sequence):
    play(sequence, run, _stored_once)


@pytest.mark.slow
def test_a_segment_that_becomes_each_kind_in_turn(tmp_path, home):
    small = study_of_men(tmp_path / "small", [2010, 2011])
    label(small)
    for step in [*(("segments", kind) for kind in SEGMENTS), ("relabel",), ("segments", "none")]:
        apply(small, home, *step)
        assert not store_study(small, home).held, step
        assert_equals_cold_build(small, home)


#: The first of each is in the study at the start. "reason" is also a column's header.
READING = {
    "codes.reason": [
        '{ "1" = "death", "2" = "lapse", "3" = "lapse" }',
        '{ "1" = "death", "2" = "death", "3" = "lapse" }',
    ],
    "codes.sex": ['{ "a" = "male", "b" = "female" }', '{ "a" = "female", "b" = "male" }'],
    "columns.birth_date": ['"born"', '"born as corrected"'],
    "date_order": ['"dmy"', '"mdy"'],
    "exit_day": ['"covered"', '"uncovered"'],
    "reason": ['"As delivered."', '"As agreed."'],
}
READING_EDITS = st.sampled_from([(key, value) for key in READING for value in READING[key]])


def records(count=12_000):
    """Simulated lives, whose dates can be read with the day or the month first."""
    random = np.random.default_rng(3)

    def dates(years):
        days, months = random.integers(1, 13, (2, count))
        return pd.Series([f"{d}/{m}/{y}" for d, m, y in zip(days, months, years, strict=True)])

    ages, chance = random.integers(26, 86, count), random.random(count)
    reasons = np.select([chance < 2 * true_rates("male", ages), chance > 0.998], ["1", "2"], "")
    reasons[::40] = "3"
    columns = {
        "policy_id": range(count),
        "sex": random.choice(["a", "b"], count),
        "born": dates(2010 - ages),
        "born as corrected": dates(2009 - ages),
        "issue_date": dates([2005] * count),
        "exit_date": dates(random.integers(2010, 2012, count)).where(reasons != "", ""),
        "reason": reasons,
    }
    return pd.DataFrame(columns)


@pytest.fixture(scope="module")
def records_stored(tmp_path_factory):
    place = tmp_path_factory.mktemp("records")
    folder = write_study(place / "small")
    records().to_csv(folder / "insured.csv", index=False)
    keys = "".join(f"{key} = {values[0]}\n" for key, values in READING.items())
    window = "complete_from = 2010-01-01\ncomplete_until = 2011-12-31\n"
    edit(
        folder / "study.toml",
        "[experience]\n",
        f'[experience]\ncolumns.exit_reason = "reason"\n{keys}{window}',
    )
    edit(folder / "study.toml", '"whittaker-henderson"', '"gompertz"')
    edit(folder / "study.toml", "order = 3\nsmoothing = 5\n", "")
    assert not store_study(folder, place / "home").held
    return place


def play_reading(start, edits):
    with tempfile.TemporaryDirectory() as place:
        folder = shutil.copytree(start / "small", Path(place) / "small")
        home = shutil.copytree(start / "home", Path(place) / "home")
        run(folder, home)  # The cache knows files by their place, so this fills it.
        for key, value in edits:
            is_change = f"{key} = {value}" not in (folder / "study.toml").read_text()
            apply(folder, home, "set", key, value)
            tasks = store_study(folder, home).with_action(Action.COMPUTE)
            computed = {task.node.asset for task in tasks}
            assert ("raw_rates" in computed) == (is_change and key != "reason"), key
        assert_equals_cold_build(folder, home)


@pytest.mark.slow
def test_the_codes_of_a_column_headed_reason_are_no_reason(records_stored):
    play_reading(records_stored, [("codes.reason", READING["codes.reason"][1])])


@pytest.mark.slow
@settings(UNSHRUNK, max_examples=2)
@given(
    edits=st.permutations([(key, values[1]) for key, values in READING.items()]), last=READING_EDITS
)
def test_any_edits_of_how_records_are_read(records_stored, edits, last):
    play_reading(records_stored, [*edits, last])
