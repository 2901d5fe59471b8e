"""``mortality graduate``."""

import io
import subprocess
import sys

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mortality_assets.derivation.derive import derive
from tests.support import ROOT, published

INSURED = ROOT / "data" / "dav2008t" / "insured.csv"


@pytest.fixture
def graduate(mortality):
    def run(*arguments):
        outcome = mortality("graduate", *arguments, "--format", "csv")
        assert outcome.status == 0, outcome.err
        return pd.read_csv(io.StringIO(outcome.out)), outcome.err

    return run


def test_one_line_gives_the_published_rates_and_the_tests(graduate):
    rates, err = graduate(INSURED, "--ages", "15-75", "--order", 3, "--smoothing", 0.5)
    assert rates.columns.tolist() == ["sex", "age", "q_raw", "q"]
    both = rates.merge(published("dav2008t_table")).query("21 <= age <= 71")
    assert len(both) == 102
    assert both["q"].round(6).tolist() == both["q_second_order"].tolist()
    assert_allclose(
        rates["q"][:61], derive("dav2008t").frame("graduated_rates", "male")["q"], 1e-12
    )
    assert "female, ages 15–75: smoothness" in err
    assert "χ² = 88.16 on 48.6 degrees of freedom" in err


def test_lost_ends_are_null_in_json(mortality):
    options = (
        "--method moving-average --weights 0.25,0.5,0.25 --ages 40-42 --sex male --format json"
    )
    first, middle, last = mortality("graduate", INSURED, *options.split()).json()
    assert (first["q"], last["q"]) == (None, None)
    assert middle["q"] == pytest.approx((first["q_raw"] + 2 * middle["q_raw"] + last["q_raw"]) / 4)


def test_a_law_for_both_sexes_together(graduate):
    options = "--method gm --terms 0,1 --ages 40-49 --extend-to 30-60 --sex all"
    rates, err = graduate(INSURED, *options.split())
    data = pd.read_csv(INSURED).query("40 <= age <= 49")
    assert rates["age"].tolist() == list(range(30, 61))
    assert_allclose(rates["q"], data["deaths"].sum() / data["exposure"].sum(), rtol=1e-6)
    assert "b0 = " in err


def test_a_german_file_with_central_exposure_by_duration(graduate, tmp_path):
    rows = [f"{x};{t};1000,5;{10 * 2 ** (x - 60) * 3**t}" for x in range(60, 64) for t in range(3)]
    (tmp_path / "a.csv").write_text("\n".join(["Alter;duration;Bestand;Tote", *rows]))
    options = "--method penalised-likelihood --exposure central --by duration"
    rates, _ = graduate(tmp_path / "a.csv", *options.split())
    assert rates.columns.tolist() == ["sex", "age", "duration", "q_raw", "q", "standard_error"]
    assert rates["q_raw"].iloc[-1] == pytest.approx(0.513073, abs=1e-6)
    assert_allclose(rates["q"], rates["q_raw"], rtol=1e-7)


def test_a_surface_in_one_line_has_the_smoothing_that_mgcv_chooses(graduate, tmp_path):
    peer = ROOT / "tests" / "peers" / "graduation"
    pd.read_csv(peer / "surface.csv").iloc[:, :4].to_csv(tmp_path / "cells.csv", index=False)
    options = "--method penalised-likelihood --exposure central --by duration"
    rates, err = graduate(tmp_path / "cells.csv", *options.split())
    assert len(rates) == 120
    assert f"smoothing = {pd.read_csv(peer / 'reml.csv')['smoothing'][1]:.4g}," in err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--method splines", "Did you mean 'spline'"),
        ("--method gompertz --order 2", "--order does not apply to gompertz"),
        ("--terms 1,2", "--terms does not apply"),
        ("--ages 15", "like 15-75"),
        ("--ages 110-120", "Choose 'ages' among 6–100"),
        ("--ages 40-42", "insured.csv, sex male: Whittaker-Henderson of order 3 needs at least 4"),
        ("--order 1 --smoothing -1", "smoothing"),
        ("--sex femal", "Did you mean 'female'"),
    ],
)
def test_bad_usage_exits_with_2_and_prints_no_rate(mortality, options, message):
    outcome = mortality("graduate", INSURED, *options.split())
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err


@pytest.mark.slow
def test_it_does_not_import_dagster():
    code = (
        "import sys; from mortality_assets.cli.main import main; "
        "sys.exit(main(['graduate', sys.argv[1]]) or 'dagster' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, INSURED], check=True, capture_output=True, cwd=ROOT)
