"""Whole processes of ``mortality run``, against ``python -c "import dagster"`` in the same run.

``python -m benchmarks.pipeline [--fleet]``. With ``--fleet`` it also builds 10 studies of
10 periods. The short times are each the best of several.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import dagster as dg

from mortality_assets.derivation.store import Store
from mortality_assets.orchestration.instance import open_instance
from mortality_assets.orchestration.partitions import asset_key, partition_key
from mortality_assets.orchestration.sqlite import kept_connections
from mortality_assets.stages.result import Node
from tests.small_study import write_study

HISTORY = 500


def seconds(*arguments: object, times: int = 5, before: Callable[[], None] | None = None) -> float:
    taken = []
    for _ in range(times):
        if before is not None:
            before()
        start = time.perf_counter()
        subprocess.run([sys.executable, *map(str, arguments)], check=True, capture_output=True)
        taken.append(time.perf_counter() - start)
    return min(taken)


def idle(home: Path, *studies: object, times: int = 5) -> float:
    return seconds("-m", "mortality_assets", "run", *studies, "--home", home, times=times)


def cold(home: Path, *arguments: object, times: int = 3) -> float:
    line = ("-m", "mortality_assets", "run", *arguments, "--home", home)
    return seconds(*line, times=times, before=lambda: shutil.rmtree(home, ignore_errors=True))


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
        base = seconds("-c", "import dagster")
        report("import dagster", base, base)
        report("dav2008t, cold", cold(home, "dav2008t"), base, "target 10")
        short = idle(home, "dav2008t")
        report("dav2008t, nothing to do", short, base, "target 2.5")
        events = lengthen_history(home, "dav2008t")
        first = idle(home, "dav2008t", times=1)
        report(f"the same after {events:,} more events, first run", first, short)
        report("and every later run", idle(home, "dav2008t"), short, "target 1")

        one = cold(home, write_study(place / "one", range(2010, 2012)))
        report("one period, cold", one, one)
        ten = write_study(place / "ten", range(2010, 2021))
        report("ten periods, cold", cold(home, ten, times=1), one, "target 10")
        report("ten periods, cold, one process", cold(home, ten, "--jobs", 1, times=1), one)
        if fleet:
            studies = [shutil.copytree(ten, place / f"study{n}") for n in range(10)]
            report("10 studies × 10 periods, cold", cold(home, *studies, times=1), one)
            report("10 studies × 10 periods, nothing to do", idle(home, *studies, times=2), one)


if __name__ == "__main__":
    main()
