"""A data frame serves wherever a file does."""

import gc
import tomllib

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import mortality_assets as ma
from tests.support import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

DAV = ROOT / "data" / "dav2008t"


def as_polars(frame):
    polars = pytest.importorskip("polars")
    return polars.from_pandas(frame)


KINDS = {
    "pandas": lambda frame: frame,
    "objects": lambda frame: frame.astype(object),
    "categories": lambda frame: frame.astype({"sex": "category"}),
    "arrow": lambda frame: pa.Table.from_pandas(frame, preserve_index=False),
    "polars": as_polars,
    "polars with categories": lambda frame: as_polars(frame.astype({"sex": "category"})),
    "lazy": lambda frame: as_polars(frame).lazy(),
}


@pytest.mark.parametrize("kind", KINDS)
def test_every_reader_gives_what_it_gives_for_the_file(tmp_path, kind):
    records = ma.simulate_portfolio(300)
    records.to_parquet(tmp_path / "records.parquet")
    population = pd.DataFrame({"sex": "male", "age": [60, 61], "q": [0.0125, 0.0135]})
    population.to_csv(tmp_path / "rates.csv", index=False)
    readers = [
        (ma.read_aggregates, pd.read_csv(DAV / "insured.csv"), DAV / "insured.csv"),
        (ma.read_population, population, tmp_path / "rates.csv"),
        (lambda data: ma.load_table(data, "male").to_frame(), population, tmp_path / "rates.csv"),
        (
            lambda data: ma.exposure_from_records(data, 2020).frame,
            records,
            tmp_path / "records.parquet",
        ),
    ]
    for read, frame, file in readers:
        pd.testing.assert_frame_equal(read(KINDS[kind](frame)), read(file))


def test_an_index_numbers_as_headers_and_mixed_cells():
    rates = pd.Series([0.01, 0.02], pd.Index([60, 61], name="age"), name="q")
    assert ma.load_table(rates).q.tolist() == [0.01, 0.02]
    cohorts = pd.DataFrame({1950: rates, 1951: rates / 2})
    assert ma.load_table(cohorts, across="birth_year", birth_year=1951).q.tolist() == [0.005, 0.01]
    mixed = pd.DataFrame({"age": [60, 61, "62+"], "exposure": [1.234, "10", 5], "deaths": 1})
    assert ma.read_aggregates(mixed)["exposure"].tolist() == [1.234, 10]


def test_a_study_without_a_folder_is_the_study_with_one():
    settings = tomllib.loads((DAV / "study.toml").read_text(encoding="utf-8"))
    for section in ("experience", "population"):
        settings[section]["file"] = pd.read_csv(DAV / settings[section]["file"])
    derived = ma.derive(settings)
    settings["experience"]["file"]["deaths"] = 0
    del settings
    gc.collect()
    found, right = (d.frame("first_order_table", "male")["q"] for d in (derived, ma.derive(DAV)))
    np.testing.assert_array_equal(found, right)


def test_faults_name_the_frame_and_its_row():
    frame = pd.DataFrame({"age": [60, 61], "exposure": [10, -1], "deaths": 0})
    with pytest.raises(ma.InputError, match="data frame of 2 × 3, row 2"):
        ma.read_aggregates(frame)
    with pytest.raises(ma.InputError, match="two columns of one name"):
        ma.read_aggregates(frame.set_axis(["age", "deaths", "deaths"], axis=1))
    with pytest.raises(ma.InputError, match="names no data"):
        ma.read_aggregates(np.zeros((2, 2)))
