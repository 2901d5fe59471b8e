import hashlib
import shutil

import pytest

from mortality_assets.publish import explanation
from tests.publish.support import calibrate_instead, refresh
from tests.support import ROOT, edit

AT_70 = ("--sex", "male", "--period", "2013-2015", "--age", 70)


def by_asset(told):
    return {step["asset"]: step for step in told["steps"]}


def test_the_male_dav_rate_at_40_is_traced_to_the_file(mortality, dav):
    arguments = "explain", "dav2008t", "first_order_table", "--sex", "male", "--age", 40
    told = mortality(*arguments, "--json", "--home", dav).json()

    steps = by_asset(told)
    assert told["value"] == 0.001301  # DAV 2008 T, appendix 1
    assert told["up_to_date"] and not told["changes"]
    chain = ["experience_data", "raw_rates", "graduated_rates", "second_order_table", "margins"]
    assert [asset for asset in steps if asset in chain] == chain
    assert steps["raw_rates"]["value"] == 1478 / 1520922
    assert steps["second_order_table"]["value"] == 0.000971
    assert steps["margins"]["value"] == 0.34
    assert steps["graduated_rates"]["settings"]["graduation"]["smoothing"] == 0.5
    sha256 = hashlib.sha256((ROOT / "data/dav2008t/insured.csv").read_bytes()).hexdigest()
    assert steps["experience_data"]["files"] == [{"name": "insured.csv", "sha256": sha256}]

    text = " ".join(mortality(*arguments, "--home", dav).out.split())
    record = steps["margins"]
    facts = (
        "deaths 1478",
        "exposure 1520922",
        "21–71",
        "rounded half up",
        "spread between companies",
    )
    for fact in (*facts, sha256, record["code_version"], record["run_id"], record["time"][:10]):
        assert fact in text


def test_a_generation_rate_is_traced_through_the_trend(mortality, study):
    told = mortality("explain", study, "generation_table", *AT_70, "--birth-year", 1950, "--json")
    assert {"trend_factors", "population_history", "raw_rates"} <= set(by_asset(told.json()))
    assert mortality("explain", study, "generation_table", *AT_70).status == 2


def test_a_period_rate_is_not_presented_as_a_cohorts(mortality, study):
    outcome = mortality("explain", study, "first_order_table", *AT_70, "--birth-year", 1950)
    assert "born 1950" not in outcome.out and "does not go by the year of birth" in outcome.err


def test_it_stays_true_when_the_data_move_on_and_says_so(mortality, study):
    before = mortality("explain", study, "first_order_table", *AT_70, "--json").json()
    edit(study / "insured.csv", "\nmale,2014,70,20000", "\nmale,2014,70,10000")

    after = mortality("explain", study, "first_order_table", *AT_70, "--json").json()

    assert after["steps"] == before["steps"]
    assert after["up_to_date"] is False
    assert "insured.csv changed for male 2013-2015" in after["changes"]
    assert "NOT UP TO DATE" in mortality("explain", study, "first_order_table", *AT_70).out


def test_a_file_saved_again_is_noted_but_outdates_nothing(mortality, study):
    file = study / "insured.csv"
    file.write_bytes(file.read_bytes().replace(b"\n", b"\r\n"))
    told = mortality("explain", study, "raw_rates", *AT_70, "--json").json()
    assert told["up_to_date"]
    assert hashlib.sha256(file.read_bytes()).hexdigest() in told["changes"][0]


@pytest.mark.parametrize("loss", ["method", "syntax", "data", "folder"])
def test_it_needs_nothing_but_the_records(mortality, study, loss):
    before = mortality("explain", study, "graduated_rates", *AT_70, "--json").json()
    if loss == "method":
        calibrate_instead(study)
    elif loss == "syntax":
        edit(study / "study.toml", "[tail]", "[tail")
    elif loss == "data":
        (study / "insured.csv").unlink()
    else:
        shutil.rmtree(study)

    after = mortality("explain", study, "graduated_rates", *AT_70, "--json").json()

    assert after["steps"] == before["steps"]
    assert after["up_to_date"] is False and after["changes"]


@pytest.mark.slow
def test_an_earlier_version_is_traced_through_the_inputs_of_its_time(mortality, study, home):
    before = mortality("explain", study, "first_order_table", *AT_70, "--json").json()
    edit(study / "insured.csv", "\nmale,2014,70,20000", "\nmale,2014,70,10000")
    edit(study / "study.toml", "error = 0.1", "error = 0.2")
    refresh(study, home)
    version = before["steps"][-1]["version"][:8]

    old = mortality("explain", study, "first_order_table", *AT_70, "--version", version, "--json")
    new = mortality("explain", study, "first_order_table", *AT_70, "--json").json()

    assert old.json()["steps"] == before["steps"]
    assert old.json()["up_to_date"] is False
    assert new["up_to_date"] and new["value"] != before["value"]


def test_other_code_is_admitted(mortality, study, monkeypatch):
    monkeypatch.setattr(explanation, "code_version_of", lambda asset: "other")
    assert "code has changed" in mortality("explain", study, "raw_rates", *AT_70).out


def test_a_release_explains_itself_without_any_state(mortality, built, released):
    stored = mortality("explain", built.folder, "margins", *AT_70, "--json", "--home", built.home)
    frozen = mortality("explain", released, "margins", *AT_70, "--json")
    assert frozen.json()["steps"] == stored.json()["steps"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("raw_rate", *AT_70), "Did you mean 'raw_rates'"),
        (("raw_rates", "--period", "2013-2015", "--age", 70), "Choose a sex"),
        (("raw_rates", *AT_70, "--version", "ffff"), "no version"),
        (("report", *AT_70), "no rate to explain"),
    ],
)
def test_a_wrong_question_gets_a_remedy(mortality, study, arguments, message):
    outcome = mortality("explain", study, *arguments)
    assert outcome.status == 2 and message in outcome.err
