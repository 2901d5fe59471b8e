"""Whole processes of ``mortality run``, against ``python -c "import dagster"`` in the same run.

``python -m benchmarks.pipeline [--fleet]``. With ``--fleet`` it also builds 10 studies of
10 periods. Times that are compared take turns, so that a busy spell of the machine hits them
all, and each is the median of its rounds.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median

import dagster as dg

from mortality_assets.derivation.store import Store
from mortality_assets.orchestration.instance import open_instance
from mortality_assets.orchestration.partitions import asset_key, partition_key
from mortality_assets.orchestration.sqlite import kept_connections
from mortality_assets.stages.result import Node
from tests.small_study import write_study

HISTORY = 500


def seconds(*arguments: object) -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, *map(str, arguments)], check=True, capture_output=True)
    return time.perf_counter() - start


def import_dagster() -> float:
    return seconds("-c", "import dagster")


def run(home: Path, *arguments: object) -> float:
    return seconds("-m", "mortality_assets", "run", *arguments, "--home", home)


def cold(home: Path, *arguments: object) -> float:
    shutil.rmtree(home, ignore_errors=True)
    return run(home, *arguments)


def in_turn(rounds: int, *timers: Callable[[], float]) -> list[float]:
    taken = [[timer() for timer in timers] for _ in range(rounds)]
    return [median(times) for times in zip(*taken, strict=True)]


def lengthen_history(home: Path, study: str) -> int:
    """Record every stored partition ``HISTORY`` more times, as that many refreshes would."""
    store, events = Store(home, study), 0
    with open_instance(home) as instance, kept_connections(instance):
        for asset in store.assets():
            for partition in store.partitions(asset):
                event = dg.AssetMaterialization(
                    asset_key(study, asset),
                    partition=partition_key(partition),
                    tags={"dagster/data_version": store.load(Node(asset, partition)).version},
                )
                for _ in range(HISTORY):
                    instance.report_runless_asset_event(event)
                events += HISTORY
    return events


def report(what: str, taken: float, base: float, target: str = "") -> None:
    print(f"{what:<52}{taken:7.2f} s {taken / base:6.2f} ×  {target}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fleet", action="store_true")
    fleet = parser.parse_args().fleet
    with tempfile.TemporaryDirectory() as scratch:
        place = Path(scratch)
        home = place / "home"
        base, built, short = in_turn(
            7, import_dagster, partial(cold, home, "dav2008t"), partial(run, home, "dav2008t")
        )
        report("import dagster", base, base)
        report("dav2008t, cold", built, base, "target 10")
        report("dav2008t, nothing to do", short, base, "target 2.5")

        old = place / "old"
        cold(old, "dav2008t")
        events = lengthen_history(old, "dav2008t")
        first = run(old, "dav2008t")
        short, long = in_turn(7, partial(run, home, "dav2008t"), partial(run, old, "dav2008t"))
        report(f"the same after {events:,} more events, first run", first, short)
        report("and every later run", long, short, "target 1")

        (one,) = in_turn(3, partial(cold, home, write_study(place / "one", range(2010, 2012))))
        report("one period, cold", one, one)
        ten = write_study(place / "ten", range(2010, 2021))
        report("ten periods, cold", cold(home, ten), one, "target 10")
        report("ten periods, cold, one process", cold(home, ten, "--jobs", 1), one)
        if fleet:
            studies = [shutil.copytree(ten, place / f"study{n}") for n in range(10)]
            report("10 studies × 10 periods, cold", cold(home, *studies), one)
            report("10 studies × 10 periods, nothing to do", run(home, *studies), one)


if __name__ == "__main__":
    main()
