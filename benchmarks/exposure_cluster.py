"""A hundred million records on this machine and on a Dask cluster: time and peak memory.

``python -m benchmarks.exposure_cluster [--records N] [--workers N]``. The cluster is started
here, on the loopback address, so it shares this machine's cores and shows Dask's overhead.
The file takes 1.3 GB in the temporary folder.
"""

import argparse
import sys
import tempfile
from pathlib import Path

from benchmarks.exposure_measure import measure, peak_megabytes
from mortality_assets.sources.records.simulate import write_portfolio
from tests.cluster import loopback_cluster


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=100_000_000)
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "policies.parquet"
        write_portfolio(path, options.records)
        print(f"{options.records:,} records, {path.stat().st_size / 1e6:,.0f} MB of Parquet")
        local = measure("rates", path, times=2)
        print(f"local    {local.seconds:7.2f} s  {local.megabytes:6.0f} MB", flush=True)
        write_portfolio(tenth := Path(folder) / "tenth.parquet", options.records // 10)
        small = measure("rates", tenth, times=2)
        growth = (local.megabytes - small.megabytes) * 1e6 / (0.9 * options.records)
        print(
            f"Against a tenth of them: {local.seconds / small.seconds:.1f} times the time "
            f"(at most 12), and {growth:.1f} further bytes a record (about 8)."
        )
        with loopback_cluster(options.workers) as cluster:
            remote = measure("rates", path, cluster.address, times=2)
            workers = max(peak_megabytes(worker.pid) for worker in cluster.workers)
            scheduler = peak_megabytes(cluster.scheduler.pid)
    print(
        f"cluster  {remote.seconds:7.2f} s  {remote.megabytes:6.0f} MB in the client, "
        f"{workers:.0f} MB in a worker, {scheduler:.0f} MB in the scheduler"
    )
    print(f"The cluster takes {remote.seconds / local.seconds:.2f} times as long.")
    same = remote.result == local.result
    print("Rates and reconciliation are " + ("the same to the bit." if same else "DIFFERENT."))
    return 0 if same else 1


if __name__ == "__main__":
    sys.exit(main())
