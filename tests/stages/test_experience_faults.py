"""The experience's basis, and what must not pass silently."""

import stat
from datetime import date

import pandas as pd
import pytest

from mortality_assets import InputError, derive, exposure_from_records, simulate_portfolio
from mortality_assets.derivation.study import open_study
from mortality_assets.model.basis import Basis
from mortality_assets.stages.contract import Source

CELLS = pd.DataFrame({"year": range(2015, 2023), "age": 60, "exposure": 1000, "deaths": 10})
CELLS["policy_year"], CELLS["Product Line"] = 3, "a"


@pytest.fixture(scope="module")
def policies():
    """Simulated to the end of 2020."""
    return simulate_portfolio(20_000, years="2000-2020")


def settings(data, periods=("2015-2022",), **experience):
    keys = {"risk": "death", "periods": periods, "graduation": {"method": "none"}}
    return keys | {"experience": {"file": data, **experience}}


def finding(check, *arguments, **keys):
    derived = derive(settings(*arguments, **keys))
    return derived.findings("experience_data", derived.graph.sexes[0], derived.graph.periods[-1])[
        check
    ]


@pytest.mark.parametrize(
    "keys, parts",
    [
        ({}, {}),
        ({"year_weights": {2020: 0, 2021: 0, 2022: 0}}, {"base_year": 2017}),
        ({"year_weights": {2022: 3}}, {"base_year": 2019.2}),
        ({"age_basis": "last"}, {"age_basis": "last"}),
        ({"max_policy_year": 5}, {"select": True}),
        ({"min_policy_year": 2}, {}),
        ({"decrement": "Storno"}, {"decrement": "lapse"}),
    ],
)
def test_the_basis(keys, parts):
    right = Basis("death", 2, 2018.5, "exact", select=False, weight="count").but(**parts)
    assert derive(settings(CELLS, **keys)).result("raw_rates").basis == right


def test_a_year_without_exposure_does_not_move_the_base_year():
    cells = CELLS.assign(exposure=[1000] * 5 + [0] * 3, deaths=0)
    assert derive(settings(cells)).result("experience").basis.base_year == 2017


@pytest.mark.parametrize(
    "keys, named",
    [
        ({"year_weights": {2002: 0}}, "'year_weights' names 2002"),
        ({"by": "prodct"}, "'prodct'"),
        ({"exit_day": "uncovered"}, "'exit_day' has no effect"),
        ({"complete_until": "2399-12-31"}, "has not come yet"),
    ],
)
def test_a_key_without_effect_is_a_finding(keys, named):
    found = finding("settings_apply", CELLS, **keys)
    assert not found.passed
    assert named in found.message


def test_keys_with_effect_are_none():
    keys = {"year_weights": {2016: 0}, "by": "PRODUCT LINE"}
    assert finding("settings_apply", CELLS, ["2015-2018", "2019-2022"], **keys).passed
    assert finding("settings_apply", CELLS, {"length": 4}, year_weights={2030: 0}).passed


@pytest.mark.parametrize("until", ["2022-12-31", "2399-12-31"])
def test_years_beyond_the_data_are_refused_whatever_is_stated(policies, until):
    with pytest.raises(InputError, match="do not cover 2021–2022"):
        derive(settings(policies, complete_until=until)).frame("experience", "male")
    derived = derive(settings(policies, {"length": 5, "from": 2015}, complete_until=until))
    assert str(derived.graph.periods[-1]) == "2016-2020"
    warnings = exposure_from_records(policies, "2015-2022", complete_until=until).warnings
    assert any("2021–2022" in warning and "too low" in warning for warning in warnings)


def test_a_year_that_complete_until_holds_back_is_named(policies):
    def notes(data):
        rule = {"length": 5, "from": 2015}
        return open_study(settings(data, rule, complete_until="2019-12-31")).unused_years()

    assert notes(policies) == [
        "The data for 2020 are in no period. "
        "For 2016-2020, [experience] ends at complete_until = 2019-12-31 for male and female."
    ]
    assert notes(simulate_portfolio(20_000, years="2000-2019")) == []


def test_years_before_the_data_are_refused_too(policies):
    extract = policies[~(policies["exit_date"] < "2017-01-01")]
    with pytest.raises(InputError, match="do not cover 2015–2016"):
        derive(settings(extract, ["2015-2020"], complete_from="2015-01-01")).frame(
            "experience", "male"
        )


def test_a_stated_year_that_the_data_cover_in_part_is_a_finding(policies):
    cut = policies[policies["issue_date"] < "2020-04-01"].copy()
    cut.loc[cut["exit_date"] >= "2020-04-01", ["exit_date", "exit_reason"]] = None
    found = finding("reconciliation", cut, ["2016-2020"], complete_until="2020-12-31")
    assert not found.passed
    assert "2020 may be incomplete" in found.message
    assert finding("reconciliation", policies, ["2016-2020"], complete_until="2020-12-31").passed

    study = open_study(settings(cut, {"length": 5, "from": 2015}))
    source = study.graph.assets["male"]["experience_data"]
    assert isinstance(source, Source)
    assert source.covers(study.inputs, "male").part_years == {2020}


def test_a_misspelt_exit_reason(policies):
    data = policies.replace({"exit_reason": {"maturity": "surrender"}})
    with pytest.raises(InputError, match=r"'surender'\. Did you mean 'surrender'"):
        exposure_from_records(data, 2020, decrement="exit", exit_reasons=["death", "surender"])
    found = exposure_from_records(data, 2020, exit_reasons=["death", "avalanche"])
    assert any("'avalanche'" in warning for warning in found.warnings)


def life(*reasons, **columns):
    dates = {"birth_date": "1960-03-05", "issue_date": "2010-01-05", "exit_date": "2020-01-05"}
    return pd.DataFrame({**dates, "exit_reason": reasons} | columns)


@pytest.mark.parametrize(
    "keys, deaths",
    [
        ({}, 2),
        ({"decrement": "Unfalltod"}, 1),
        ({"other_exits": "Unfalltod"}, 1),
        ({"decrement": "disability"}, 2),
        ({"decrement": "Erwerbsminderung"}, 1),
        ({"decrement": "retirement"}, 1),
        ({"decrement": "care"}, 1),
    ],
)
def test_german_exit_reasons(keys, deaths):
    frame = life(
        "Tod", "Unfalltod", "Altersrente", "Erwerbsminderung", "BU", "Pflegefall", "Austritt"
    )
    found = exposure_from_records(frame, 2020, **keys)
    assert (found.frame["deaths"].sum(), found.reconciliation["excluded"]) == (deaths, 0)


def test_a_death_in_the_future_is_excluded_and_a_maturity_is_not():
    frame = life("death", "maturity", exit_date=date(date.today().year + 2, 1, 5))
    frame = pd.concat([frame, life("lapse", exit_date=date(2202, 1, 5))])
    for period in (2020, None):
        account = exposure_from_records(frame, period, max_excluded=1).reconciliation
        assert account["excluded_by_reason"] == {"death in the future": 1}


def test_only_a_birth_may_be_given_by_its_year():
    right = exposure_from_records(life("death", birth_date="1960-07-01"), "2018-2020").frame
    by_year = life("death", birth_date=1960)
    for frame in (by_year, by_year.rename(columns={"birth_date": "Geburtsjahr"})):
        found = exposure_from_records(frame, "2018-2020")
        pd.testing.assert_frame_equal(found.frame, right)
        assert (
            found.reconciliation["remarks"]["births known by their year and taken as 1 July"] == 1
        )
    with pytest.raises(InputError, match="unreadable date"):
        exposure_from_records(life("death", exit_date=2020), 2020)


HEADER = "name,sex,birth_date,issue_date,exit_date,exit_reason\n"


@pytest.mark.parametrize(
    "text",
    [
        "7,Erika Muster,f,1961-04-17,2010-01-05,2020-01-05,death\n",
        HEADER + "f,Erika Muster,1961-04-17,2010-01-05,,\n",
        HEADER + "1961-04-17,f,Erika Muster,2010-01-05,,\n",
        HEADER + "Erika Muster,f,17.14.1961,2010-01-05,,\n",
    ],
)
def test_no_message_quotes_a_record(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError) as refusal:
        exposure_from_records(tmp_path / "a.csv", 2020)
    said = str(refusal.value).replace(str(tmp_path), "")
    assert "Muster" not in said
    assert "1961" not in said


def test_only_their_owner_reads_excluded_rows(tmp_path):
    kept = tmp_path / "private" / "excluded.csv"
    exposure_from_records(life("death", "?"), 2020, max_excluded=1, excluded=kept)
    assert [stat.S_IMODE(path.stat().st_mode) for path in (kept, kept.parent)] == [0o600, 0o700]


def test_labels_that_differ_only_in_case_are_one_group():
    frame = life("death", "lapse", "lapse", tariff=["Süd", "SU\u0308D", "Nord"])
    found = exposure_from_records(frame, 2020, by="Tariff").frame
    assert found["tariff"].str.len().tolist() == [4, 4]
    assert found["deaths"].tolist() == [0, 1]


@pytest.mark.parametrize(
    "keys, message",
    [
        ({"columns": {"exit_reson": "Grund"}}, "Did you mean 'exit_reason'"),
        ({"codes": {"gendre": {"1": "male"}}}, "'codes' names 'gendre'"),
        ({"leave_out": "name"}, "'leave_out' names 'name'"),
        ({"units": {"exit_date": "months"}}, "Remove 'exit_date'"),
    ],
)
def test_a_setting_that_names_no_column_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        exposure_from_records(life("death"), 2020, **keys)
