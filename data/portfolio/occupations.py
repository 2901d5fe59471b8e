"""Adds the column ``occupation`` to policies.parquet. Run it in this folder.

Manual workers die at exactly 1.25 times the whole portfolio's force, and the whole keeps its own.
If their share at issue is s, it is s·exp(−0.25·H) among those who outlive the cumulative force H,
and 1.25 times that among those who die then. Each policy is drawn with that chance.
"""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from mortality_assets.sources.records.simulate import MAKEHAM_A, MAKEHAM_B, SLOPE

FACTOR, SHARE_AT_ISSUE, SEED = 1.25, 0.3, 2


def occupations(policies):
    born, issued, left = (
        policies[name].astype("datetime64[s]") for name in ("birth_date", "issue_date", "exit_date")
    )
    year = np.timedelta64(31_556_952, "s")
    first, last = (issued - born) / year, (left.fillna(np.datetime64("2025-01-01")) - born) / year
    ageing = policies["sex"].map(MAKEHAM_B) * (np.exp(SLOPE * last) - np.exp(SLOPE * first)) / SLOPE
    force = MAKEHAM_A * (last - first) + ageing
    share = SHARE_AT_ISSUE * np.exp(-(FACTOR - 1) * force)
    chance = share * np.where(policies["exit_reason"] == "death", FACTOR, 1)
    return np.where(np.random.default_rng(SEED).random(len(chance)) < chance, "manual", "office")


if __name__ == "__main__":
    table = pq.read_table("policies.parquet")
    table = table.select([name for name in table.column_names if name != "occupation"])
    table = table.append_column("occupation", pa.array(occupations(table.to_pandas())))
    pq.write_table(table, "policies.parquet", compression="zstd", compression_level=19)
