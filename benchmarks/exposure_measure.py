"""One measurement in a process of its own: the time after the imports, and the peak memory."""

import json
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

PERIOD = "2015-2024"
NEEDED = ["policy_id", "sex", "birth_date", "issue_date", "exit_date", "exit_reason"]


class Measured(NamedTuple):
    seconds: float
    megabytes: float
    #: With Python's start and the imports.
    process_seconds: float
    #: A hash of the result.
    result: str


def peak_megabytes(process: int | str = "self") -> float:
    """Linux's high-water mark, which a child does not inherit from its parent."""
    status = Path(f"/proc/{process}/status")
    if not status.exists():
        return float("nan")
    return int(status.read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def measure(work: str, *arguments: object, times: int = 3) -> Measured:
    """The fastest of several runs, with the most memory that any needed."""
    runs = []
    for _ in range(times):
        start = time.perf_counter()
        command = [sys.executable, "-m", __spec__.name, work, *map(str, arguments)]
        output = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout
        seconds, megabytes, result = json.loads(output)
        runs.append(Measured(seconds, megabytes, time.perf_counter() - start, result))
    return min(runs)._replace(megabytes=max(run.megabytes for run in runs))


def _reading(work: str, path: str) -> Callable[[], object]:
    import pyarrow.dataset  # noqa: F401  (read_table would import it while it is timed)
    from pyarrow import csv, parquet

    if work == "read-snapshots":
        files = sorted(Path(path).glob("*.parquet"))
        return lambda: sum(parquet.read_table(file).num_rows for file in files)
    if path.endswith(".csv"):
        return lambda: csv.read_csv(path).num_rows
    return lambda: parquet.read_table(path, columns=NEEDED if work == "needed" else None).num_rows


def _ours(work: str, path: str, scheduler: str | None = None) -> Callable[[], object]:
    import pyarrow.parquet  # noqa: F401  (the reader would import it while it is timed)

    if scheduler:
        import distributed  # noqa: F401

    from mortality_assets.files import locate
    from mortality_assets.sources.records.read import Detail, read_records
    from mortality_assets.stages.experience.from_files import exposure_from_records
    from mortality_assets.stages.result import digest
    from mortality_assets.study.experience import RecordReading

    def rates() -> str:
        if work == "snapshots":
            claims, snapshots = f"{path}/claims.parquet", f"{path}/in_force_*.parquet"
            found = exposure_from_records(claims, snapshots=snapshots, scheduler=scheduler)
        else:
            found = exposure_from_records(path, PERIOD, scheduler=scheduler)
        return digest(found.frame.to_numpy().tolist(), found.reconciliation)

    if work == "study":
        return lambda: len(
            read_records(locate(path), RecordReading(by=("product",)), Detail(stocks=())).cells
        )
    return rates


if __name__ == "__main__":
    timed = (_ours if sys.argv[1] in ("rates", "study", "snapshots") else _reading)(*sys.argv[1:])
    began = time.perf_counter()
    outcome = timed()
    print(json.dumps([time.perf_counter() - began, peak_megabytes(), str(outcome)]))
