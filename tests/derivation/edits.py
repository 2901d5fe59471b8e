"""Sequences of edits and runs, which must all end in the cold build's results."""

import re
import shutil
import tempfile
from pathlib import Path

import pandas as pd
from hypothesis import Phase, settings
from hypothesis import strategies as st

from mortality_assets.derivation.planner import plan
from mortality_assets.derivation.store import Store
from mortality_assets.derivation.study import open_study
from tests.small_study import add_deaths, deliver_year, write_study
from tests.support import assert_equals_cold_build

#: Each example takes seconds, so a search for the smallest failing one would take hours.
UNSHRUNK = settings(phases=[Phase.explicit, Phase.generate])
SETTINGS = {
    "smoothing": ["5", "20", "{ male = 5, female = 9 }"],
    "error": ["0.25", "0.1"],
    "from_age": ["96", "{ male = 96, female = 98 }"],
    "decimals": ["5", "6"],
    "reason": ['"One."', '"Another."'],
    "insured_ages": ["[35, 75]", '"closest"'],
    "periods": ['["2011-2012"]', "{ length = 2, from = 2010 }", "{ length = 3 }"],
}
BY_GROUP = '[segmentation]\nby = "group"\nmethod = '
#: Each takes the place of the study's segments. "a" is a variant, a share or a label in turn.
SEGMENTS = {
    "none": "",
    "variant": "[segments.a]\nmargins.error = 0.4",
    "another margin": "[segments.a]\nmargins.error = 0.5",
    "shares": '[segmentation]\nmethod = "shares"\n[segments.b]\nmargins.error = 0.3\n'
    "[segments.a]\nshare = 0.3\nratio = 1.5",
    "own": '[segments.a]\nwhere = { group = "a" }',
    "own, on other lives": '[segments.a]\nwhere = { group = "b" }',
    "factor": f'{BY_GROUP}"factor"',
    "balanced": f'{BY_GROUP}"credibility"\nbalance = true',
}
STEPS = st.one_of(
    st.tuples(st.just("segments"), st.sampled_from(list(SEGMENTS))),
    st.tuples(
        st.just("deaths"),
        st.sampled_from(["male", "female"]),
        st.integers(2010, 2012),
        st.sampled_from([25, 50, 84]),
    ),
    *(st.tuples(st.just("set"), st.just(k), st.sampled_from(v)) for k, v in SETTINGS.items()),
    st.tuples(st.sampled_from(["deliver", "withdraw", "shuffle", "relabel"])),
    st.tuples(st.sampled_from(["delete", "damage"]), st.integers(0, 1000)),
)
#: After each edit: no run, a whole run, or a run that breaks off after so many tasks.
SEQUENCES = st.lists(
    st.tuples(STEPS, st.sampled_from([0, None, None, 3, 9])), min_size=2, max_size=5
)


def label(folder, shift=0):
    """Each age has both labels in any two years."""
    for file in folder.glob("insured*.csv"):
        frame = pd.read_csv(file)
        is_b = (frame["year"] + frame["age"] + shift * (frame["sex"] == "male")) % 2
        frame.assign(group=is_b.map({0: "a", 1: "b"})).to_csv(file, index=False)


def apply(folder, home, kind, *details):
    if kind == "deaths":
        add_deaths(folder, *details)
    elif kind == "set":
        text = (folder / "study.toml").read_text()
        (folder / "study.toml").write_text(
            re.sub(rf"(?m)^{details[0]} = .*", " = ".join(details), text, count=1)
        )
    elif kind == "deliver":
        deliver_year(folder, 2013)
        label(folder)
    elif kind == "relabel":
        label(folder, shift=1)
    elif kind == "segments":
        text = (folder / "study.toml").read_text().partition("[segment")[0]
        (folder / "study.toml").write_text(f"{text}{SEGMENTS[details[0]]}\n")
    elif kind == "withdraw":
        (folder / "insured_2013.csv").unlink(missing_ok=True)
    elif kind == "shuffle":
        frame = pd.read_csv(folder / "insured.csv").sample(frac=1, random_state=0)
        frame.to_csv(folder / "insured.csv", index=False)
    else:
        files = sorted((home / "assets").rglob("*.parquet"))
        file = files[details[0] % len(files)]
        file.unlink() if kind == "delete" else file.write_bytes(file.read_bytes()[1:])


def play(sequence, run, start):
    with tempfile.TemporaryDirectory() as place:
        folder, home = write_study(Path(place) / "small"), Path(place) / "home"
        label(folder)
        shutil.copytree(start / "home", home)
        for step, most in sequence:
            apply(folder, home, *step)
            if most != 0:
                run(folder, home, most)
        run(folder, home)
        assert_equals_cold_build(folder, home)
        assert not plan(open_study(folder, home), Store(home, "small")).tasks
