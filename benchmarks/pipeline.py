"""Whole processes of ``mortality run``, against ``python -c "import dagster"`` in the same run.

``python -m benchmarks.pipeline`` takes two minutes. Its runs take turns, so that a busy spell of
the machine hits them all, and each time is the median of its rounds. ``--fleet`` instead builds
10 studies of 10 periods, and ``--growth`` measures a home over ten yearly refreshes.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from statistics import median
from typing import NamedTuple

from tests.small_study import add_deaths, insured, write_study
from tests.support import ROOT, edit


class Time(NamedTuple):
    wall: float
    cpu: float


def python(*arguments: object) -> Time:
    # An installed package is compiled once, and not at every start.
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    start, cpu = time.perf_counter(), sum(os.times()[2:4])
    line = [sys.executable, *map(str, arguments)]
    subprocess.run(line, check=True, capture_output=True, env=environment)
    return Time(time.perf_counter() - start, sum(os.times()[2:4]) - cpu)


def run(home: Path, *arguments: object) -> Time:
    return python("-m", "mortality_assets", "run", *arguments, "--home", home)


def cold(home: Path, *arguments: object) -> Time:
    shutil.rmtree(home, ignore_errors=True)
    return run(home, *arguments)


def compare(rounds: int, timers: Mapping[str, Callable[[], Time]]) -> None:
    """Prints each one's median, and its ratio to the first."""
    taken = [[timer() for timer in timers.values()] for _ in range(rounds)]
    medians = [Time(*map(median, zip(*own, strict=True))) for own in zip(*taken, strict=True)]
    for name, (wall, cpu) in zip(timers, medians, strict=True):
        ratios = wall / medians[0].wall, cpu / (medians[0].cpu or 1)
        print(f"{name:<48}{wall:7.2f} s {ratios[0]:5.1f} ×   CPU {cpu:7.2f} s {ratios[1]:5.1f} ×")


def one_study(place: Path, rounds: int) -> None:
    study, home = shutil.copytree(ROOT / "data" / "dav2008t", place / "dav2008t"), place / "home"
    file = study / "study.toml"
    variants = re.compile(r"^\[segments.*\n(?:(?!\[).*\n)*", re.MULTILINE)
    plain = variants.sub("", file.read_text(encoding="utf-8"))

    def from_nothing() -> Time:
        file.write_text(plain, encoding="utf-8")
        return cold(home, study)

    def smoother() -> Time:
        edit(file, "smoothing = 0.5", "smoothing = 5")
        return run(home, study)

    timers = {
        "import dagster": lambda: python("-c", "import dagster"),
        "dav2008t, cold (target 5.5)": from_nothing,
        "after changing the smoothing (target 4)": smoother,
        "nothing to do (target 1.5)": lambda: run(home, study),
        "cold, in one process": lambda: cold(home, study, "--jobs", 1),
    }
    compare(rounds, timers)


def fleet(place: Path, _rounds: int) -> None:
    one, home = write_study(place / "one", range(2010, 2012)), place / "home"
    studies = [write_study(place / f"study{n}", range(2010, 2021)) for n in range(10)]
    for number, study in enumerate(studies):  # Equal studies would share their charts.
        insured(range(2010, 2021)).eval(f"deaths = deaths + {number}").to_csv(
            study / "insured.csv", index=False
        )
    cold(home, one)
    timers = {
        "one period, cold": lambda: cold(home, one),
        "the same in one process": lambda: cold(home, one, "--jobs", 1),
        "10 studies × 10 periods, cold (target 30)": lambda: cold(home, *studies),
        "these, nothing to do": lambda: run(home, *studies),
    }
    compare(1, timers)


def growth(place: Path, _rounds: int) -> None:
    """Each year adds a period, and a late death changes the period before."""
    study, home = write_study(place / "small"), place / "home"
    parts = ("assets", "published", "versions", "history", "cache")

    def show(when: object, cpu: float) -> None:
        sizes = [sum(f.stat().st_size for f in (home / own).rglob("*")) / 1e6 for own in parts]
        print(f"{when:<8}", *(f"{size:10.1f}" for size in (*sizes, sum(sizes), cpu)), flush=True)

    print(f"{'MB':<8}", *(f"{name:>10}" for name in (*parts, "all", "CPU s")))
    for year in range(2011, 2021):
        insured(range(2010, year + 1)).to_csv(study / "insured.csv", index=False)
        for late in range(2010, year):
            add_deaths(study, "male", late, 50, deaths=1)
        show(year, run(home, study).cpu)
    pruning = ("prune", study, "--home", home, "--keep-days", 0, "--delete")
    show("pruned", python("-m", "mortality_assets", *pruning).cpu)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    for other in (fleet, growth):
        parser.add_argument(f"--{other.__name__}", action="store_const", const=other, dest="work")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        (options.work or one_study)(Path(scratch), options.rounds)


if __name__ == "__main__":
    main()
