"""Derives simulated portfolios under random settings, and counts the tables that are silently off.

python -m benchmarks.robustness_studies [STUDIES]
"""

import sys
import tempfile
from collections import Counter
from pathlib import Path

from tests.studies.known_truth import ON_THE_LEVEL, judge, simulate


def main(studies: int) -> None:
    counts: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(studies):
            study = simulate(seed)
            outcome = judge(study, Path(folder) / str(seed))
            if outcome.refusal:
                counts["refused with a cause"] += 1
            elif outcome.unexplained:
                counts["off, and no finding says why"] += 1
                print(seed, outcome.unexplained, study.truth, study.settings, sep="\n  ")
            elif outcome.misses:
                counts["off, and a finding says why"] += 1
            else:
                counts["near the truth"] += 1
                counts["  of these, warned of their level"] += bool(outcome.failed & ON_THE_LEVEL)
    for name, count in counts.most_common():
        print(f"{count:5} {name}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 600)
