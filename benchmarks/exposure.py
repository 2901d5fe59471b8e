"""From policy records to rates by sex and age, with validation on, against reading alone.

``python -m benchmarks.exposure [--records N] [--actxps PYTHON]``. Each of our times and
pyarrow's is the best of three processes, after their imports. The peers get three tenths of the
records, for which actxps needs several gigabytes.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from benchmarks import exposure_peers
from benchmarks.exposure_measure import measure
from mortality_assets.sources.records.simulate import write_portfolio


def line(what: str, value: float, target: str, met: bool | None = None) -> bool:
    verdict = {True: "met", False: "MISSED", None: ""}[met]
    print(f"{what:<66}{value:>9.2f}  {target:<22}{verdict}", flush=True)
    return met is not False


def at_most(what: str, value: float, limit: float) -> bool:
    return line(what, value, f"at most {limit:g}", value <= limit)


def with_text_ids(source: Path, target: Path) -> None:
    """The generator numbers policies in order, which is the easiest case for finding duplicates."""
    opened = pq.ParquetFile(source)
    schema = opened.schema_arrow.set(0, pa.field("policy_id", pa.string()))
    with pq.ParquetWriter(target, schema) as writer:
        for group in range(opened.num_row_groups):
            table = opened.read_row_group(group)
            scrambled = table["policy_id"].to_numpy() * 2_654_435_761 % 2**32
            ids = pc.binary_join_element_wise("LV", pa.array(scrambled).cast(pa.string()), "-")
            writer.write_table(table.set_column(0, "policy_id", ids))


def against_reading(folder: Path, records: int) -> list[bool]:
    met = []
    for label, name, limit in (
        ("Parquet", "large.parquet", 8),
        ("Parquet, unsorted text policy numbers", "text.parquet", 8),
        ("CSV", "large.csv", 3),
    ):
        ours, read = measure("rates", folder / name), measure("read", folder / name)
        print(f"\n{label}, {records:,} records")
        line("  seconds", ours.seconds, f"pyarrow {read.seconds:.2f}")
        line(
            "  seconds as a whole process",
            ours.process_seconds,
            f"pyarrow {read.process_seconds:.2f}",
        )
        met.append(at_most("  times pyarrow's read", ours.seconds / read.seconds, limit))
        if name.endswith(".parquet"):
            needed = measure("needed", folder / name)
            line(
                "  times pyarrow's read of only the columns used", ours.seconds / needed.seconds, ""
            )
        met.append(at_most("  peak memory, MB", ours.megabytes, 500))
    return met


def scaling(folder: Path) -> list[bool]:
    large, small = (measure("rates", folder / f"{size}.parquet") for size in ("large", "small"))
    print("\nTen times the records")
    met = [at_most("  times the time", large.seconds / small.seconds, 12)]
    study = measure("study", folder / "large.parquet", times=1)
    print("\nA study's reading: all years, policy years, products and amounts")
    line(f"  seconds, for {int(study.result):,} cells", study.seconds, "")
    line("  peak memory, MB", study.megabytes, "")
    return met


def against_peers(folder: Path, records: int, actxps_python: str) -> list[bool]:
    parquet, csv = folder / "peers.parquet", folder / "peers.csv"
    for path in (parquet, csv):
        write_portfolio(path, records)
    from_parquet, from_csv = (measure("rates", path).seconds for path in (parquet, csv))
    print(f"\nPeers, from the same file to rates, on {records:,} records")
    line("  our seconds from Parquet", from_parquet, f"from CSV {from_csv:.2f}")
    met = []
    for name, times, ours, least in (
        ("R survival::pyears, from CSV", exposure_peers.pyears(csv), from_csv, 15),
        ("actxps, from Parquet", exposure_peers.actxps(parquet, actxps_python), from_parquet, 25),
    ):
        if not times:
            print(f"  {name}: not installed, so skipped.")
            continue
        what, ratio = f"  times as fast as {name} ({times[0]:.1f} s)", times[0] / ours
        met.append(line(what, ratio, f"at least {least}", ratio >= least))
        for seconds in times[1:]:
            what = f"    without its reading ({seconds:.1f} s), against us from Parquet"
            line(what, seconds / from_parquet, "")
    return met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=10_000_000)
    parser.add_argument("--actxps", default=sys.executable, help="a Python that has actxps")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for file in ("large.parquet", "large.csv"):
            write_portfolio(folder / file, options.records)
        write_portfolio(folder / "small.parquet", options.records // 10)
        with_text_ids(folder / "large.parquet", folder / "text.parquet")
        met = against_reading(folder, options.records) + scaling(folder)
        met += against_peers(folder, options.records * 3 // 10, options.actxps)
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
