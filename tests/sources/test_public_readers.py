import subprocess
import sys

import pytest

from mortality_assets import (
    InputError,
    exposure_from_records,
    read_aggregates,
    read_population,
    simulate_portfolio,
)


def test_the_readers_take_paths_and_the_keys_of_a_study(tmp_path):
    file = tmp_path / "a.csv"
    file.write_text("Alter;Bestand;Tote\n60;1.000;10\n")
    assert read_aggregates(str(file), decimal=",")["exposure"].tolist() == [1000]
    found = read_population(file, "initial", decimal=",")
    assert found[["sex", "q"]].to_numpy().tolist() == [["all", pytest.approx(0.01)]]
    with pytest.raises(InputError, match="Did you mean 'decimal'"):
        read_population(file, decimals=",")


def test_a_simulated_portfolio_reads_back(tmp_path):
    policies = simulate_portfolio(500, years="2001-2020")
    policies.to_parquet(tmp_path / "a.parquet")
    found = exposure_from_records(tmp_path / "a.parquet", "2001-2020")
    assert found.frame["deaths"].sum() == (policies["exit_reason"] == "death").sum() > 0
    assert exposure_from_records(policies, "2001-2020").frame.equals(found.frame)


def test_the_readers_do_not_load_dagster():
    code = "import sys, mortality_assets as m; m.exposure_from_records; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout
    assert b"from_files" in loaded
    assert b"dagster" not in loaded
