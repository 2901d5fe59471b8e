"""A cold run of a simulated study with ten segments, against the same study without.

python -m benchmarks.segments [ROUNDS]
"""

import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.pipeline import Time, cold, compare
from mortality_assets import simulate_portfolio

SEGMENTS, ROUNDS = 10, 3
STUDY = """\
risk = "death"
periods = ["2015-2024"]
experience = { file = "policies.parquet", complete_from = 2015-01-01 }
graduation = { method = "penalised-likelihood", ages = [25, 90] }
tail = { method = "kannisto", support = [75, 90] }
trend = { method = "given", factor = 0.01, in_first_order = false }
margins = { fluctuation = { lives = 100000, ages = [25, 65] }, error = 0.15 }
"""
KINDS = {
    "no segments": "",
    "each by a factor (target 6)": 'segmentation = { by = "channel", method = "factor" }\n',
    "each on its own (target 6)": 'segmentation = { by = "channel", method = "own" }\n',
}


def main(rounds: int) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder, policies = Path(scratch, "study"), simulate_portfolio(500_000)
        folder.mkdir()
        policies["channel"] = "channel " + (policies.index % SEGMENTS).astype(str)
        policies.to_parquet(folder / "policies.parquet")

        def cold_run(sections: str) -> Time:
            (folder / "study.toml").write_text(STUDY + sections, encoding="utf-8")
            return cold(Path(scratch, "home"), folder)

        compare(rounds, {name: partial(cold_run, own) for name, own in KINDS.items()})


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else ROUNDS)
