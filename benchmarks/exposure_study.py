"""Whole studies on many records and many groups, and yearly snapshots.

``python -m benchmarks.exposure_study [groups] [large] [snapshots] [--scale 0.1]``. All data are
simulated.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from benchmarks.exposure import at_most, line
from benchmarks.exposure_measure import measure, peak_megabytes
from mortality_assets.sources.records.simulate import simulated_batches, write_portfolio
from tests.cluster import loopback_cluster

STUDY = """
name = "Simulated"
risk = "death"
periods = ["2015-2024"]
[experience]
file = "../policies.parquet"
{by}
[graduation]
method = "whittaker-henderson"
ages = [30, 90]
[tail]
method = "kannisto"
[margins]
error = 0.1
[in_force]
table = {table}
[actual_expected]
ages = [20, 95]
"""
TABLES = {
    "an ultimate table": '{ male = "soa:42", female = "soa:36" }',
    "a select table": '{ male = "soa:3265", female = "soa:3266" }',
}
BY = 'by = ["product", "smoker", "channel", "region"]'


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    processor_seconds: float


def _megabytes(parent: int) -> float:
    """What a process and all below it hold together now, or the highest peak of one of them."""
    try:
        processes = [own := psutil.Process(parent), *own.children(recursive=True)]
        together = sum(process.memory_full_info().pss for process in processes) / 1e6
        return max(together, *(peak_megabytes(process.pid) for process in processes))
    except (psutil.Error, OSError, IndexError):  # One has just ended.
        return 0.0


def command(*arguments: object) -> Cost:
    """The memory is sampled, since ``ru_maxrss`` would include this process's own peak."""
    start, megabytes = time.perf_counter(), 0.0
    line = [sys.executable, "-m", "mortality_assets", *map(str, arguments)]
    with tempfile.TemporaryFile() as said:
        process = subprocess.Popen(line, stdout=said, stderr=said)
        while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
            megabytes = max(megabytes, _megabytes(process.pid))
            time.sleep(0.2)
        _, status, usage = ended
        said.seek(0)
        if os.waitstatus_to_exitcode(status):
            raise SystemExit(said.read().decode())
    return Cost(time.perf_counter() - start, megabytes, usage.ru_utime + usage.ru_stime)


def run(folder: Path, name: str, by: str, table: str) -> Cost:
    (study := folder / name).mkdir()
    (study / "study.toml").write_text(STUDY.format(by=by, table=table))
    return command("run", study, "--home", folder / f"home-{name}")


def show(folder: Path, name: str) -> float:
    """The processor seconds, the fewer of two."""
    options = ("--sex", "male", "--home", folder / f"home-{name}")
    return min(
        command("show", folder / name, "raw_rates", *options).processor_seconds for _ in range(2)
    )


def write_classes(path: Path, records: int) -> None:
    """Two sexes, three products, two smoking classes, two channels and four regions: 96 groups."""
    random, writer = np.random.default_rng(1), None
    for batch in simulated_batches(records):
        for name, count in (("smoker", 2), ("channel", 2), ("region", 4)):
            labels = pa.array([f"{name} {number}" for number in range(count)])
            batch = batch.append_column(name, labels.take(random.integers(0, count, len(batch))))
        writer = writer or pq.ParquetWriter(path, batch.schema)
        writer.write_table(batch)
    assert writer
    writer.close()


def groups(folder: Path, scale: float) -> list[bool]:
    write_classes(folder / "policies.parquet", int(1e6 * scale))
    met = []
    for number, (kind, table) in enumerate(TABLES.items()):
        plain = run(folder, f"plain{number}", "", table)
        split = run(folder, f"split{number}", BY, table)
        print(f"\nA study of {int(1e6 * scale):,} records with 96 groups, against {kind}")
        line("  seconds", split.seconds, f"without {plain.seconds:.1f}")
        line(
            "  processor seconds", split.processor_seconds, f"without {plain.processor_seconds:.1f}"
        )
        line("  peak memory, MB", split.megabytes, f"without {plain.megabytes:.0f}")
        met.append(at_most("  times the time without groups", split.seconds / plain.seconds, 2))
        met.append(at_most("  times the memory", split.megabytes / plain.megabytes, 2))
        shown, split_shown = (show(folder, f"{name}{number}") for name in ("plain", "split"))
        line("  processor seconds of show", split_shown, f"without {shown:.2f}")
        met.append(at_most("  show, times those without groups", split_shown / shown, 1))
    return met


def large(folder: Path, scale: float) -> list[bool]:
    write_portfolio(folder / "policies.parquet", int(1e7 * scale))
    cost = run(folder, "large", 'by = "product"', TABLES["a select table"])
    print(f"\nA whole study of {int(1e7 * scale):,} records, by product")
    line("  seconds", cost.seconds, "")
    return [at_most("  peak memory, MB", cost.megabytes, 1000)]


def write_snapshots(folder: Path, in_force: int) -> None:
    """Ten year ends with about so many policies each, in no order, and their deaths."""
    policies = pa.concat_tables(simulated_batches(int(in_force * 1.85)))
    policies = policies.take(np.random.default_rng(1).permutation(len(policies)))
    for year in range(2015, 2025):
        day = pa.scalar(np.datetime64(f"{year}-12-31").item())
        stays = pc.greater(policies["exit_date"], day).fill_null(True)
        rows = policies.filter(pc.and_(pc.less_equal(policies["issue_date"], day), stays))
        rows = rows.drop_columns(["exit_date", "exit_reason"])
        pq.write_table(rows, folder / f"in_force_{year}-12-31.parquet")
    claims = policies.filter(pc.equal(policies["exit_reason"], "death"))
    pq.write_table(claims, folder / "claims.parquet")


def snapshots(folder: Path, scale: float) -> list[bool]:
    write_snapshots(folder, int(2e6 * scale))
    ours, read = measure("snapshots", folder, times=2), measure("read-snapshots", folder)
    print(f"\nTen yearly snapshots, {int(read.result):,} rows with the claims")
    line("  seconds", ours.seconds, f"pyarrow {read.seconds:.2f}")
    met = [at_most("  times pyarrow's read", ours.seconds / read.seconds, 10)]
    met.append(at_most("  peak memory, MB", ours.megabytes, 1500))
    with loopback_cluster(2) as (address, _, workers):
        spread = measure("snapshots", folder, address, times=2)
        most = max(spread.megabytes, *(peak_megabytes(worker.pid) for worker in workers))
    met.append(
        at_most("  on two Dask workers, times pyarrow's read", spread.seconds / read.seconds, 10)
    )
    met.append(at_most("  on Dask, peak memory of any process, MB", most, 1500))
    same = spread.result == ours.result
    return [*met, line("  on Dask, results that differ", not same, "none", same)]


def main() -> int:
    parts = {part.__name__: part for part in (groups, large, snapshots)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), metavar="|".join(parts))
    parser.add_argument("--scale", type=float, default=1.0)
    options, met = parser.parse_args(), []
    for name in options.parts:
        with tempfile.TemporaryDirectory() as folder:
            met += parts[name](Path(folder), options.scale)
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
