"""Cases that other tools got wrong, and the totals of published record files."""

from datetime import date

import numpy as np
import pytest

from mortality_assets.sources.records.account import summary
from mortality_assets.stages.experience.from_files import exposure_from_records
from tests.day_by_day import Life, write_lives

BORN, ISSUED = date(1960, 7, 1), date(2010, 4, 1)


@pytest.fixture
def rates(tmp_path):
    def of(lives, period="2019-2022", **settings):
        frame = exposure_from_records(write_lives(tmp_path / "a.csv", lives), period, **settings)
        return frame.frame.set_index([*frame.groups, "age"])

    return of


@pytest.mark.parametrize("leap_day", ["03-01", "02-28"])
def test_each_whole_year_of_a_life_born_on_29_february_weighs_exactly_1(rates, leap_day):
    life = Life(date(1896, 2, 29), date(1896, 2, 29), date(2010, 1, 1), "lapse")
    found = rates([life], "1896-2009", leap_day=leap_day)
    assert found["exposure"].loc[:112].tolist() == [1.0] * 113


@pytest.mark.parametrize(("leap_day", "age"), [("03-01", 60), ("02-28", 61)])
def test_the_leap_day_setting_decides_the_age_on_28_february(rates, leap_day, age):
    life = Life(date(1960, 2, 29), ISSUED, date(2021, 2, 28), "death")
    assert rates([life], leap_day=leap_day)["deaths"].idxmax() == age


def test_issue_on_29_february_loses_and_doubles_no_day(rates):
    found = rates([Life(date(1960, 1, 1), date(2020, 2, 29))], by="policy_year")["exposure"]
    assert found.to_dict() == pytest.approx(
        {(1, 60): 307 / 366, (1, 61): 59 / 365, (2, 61): 306 / 365}
        | {(2, 62): 59 / 365, (3, 62): 306 / 365}
    )


def test_part_years_count_at_both_ends_of_the_period(rates):
    assert rates([Life(BORN, ISSUED)])["exposure"].to_dict() == {
        58: 181 / 365, 59: 1, 60: 1, 61: 1, 62: 184 / 365,
    }  # fmt: skip
    assert rates([Life(BORN, date(2022, 12, 22))])["exposure"].to_dict() == {62: 10 / 365}


def test_a_lapse_on_an_anniversary_belongs_to_the_new_policy_year_unless_uncovered(rates):
    lives = [Life(BORN, ISSUED, date(2021, 4, 1), "lapse")]
    covered = rates(lives, by="policy_year", decrement="lapse", method="central")
    assert covered.loc[12, 60][["exposure", "deaths"]].tolist() == [1 / 365, 1]
    uncovered = rates(lives, by="policy_year", decrement="lapse", exit_day="uncovered")
    assert uncovered.index[-1] == uncovered["deaths"].idxmax() == (11, 60)


@pytest.mark.parametrize("exit_day", ["covered", "uncovered"])
@pytest.mark.parametrize("method", ["duration", "central", "initial", "birth-year", "death-year"])
def test_a_death_on_a_birthday_counts_at_the_new_age(rates, method, exit_day):
    found = rates([Life(BORN, ISSUED, date(2020, 7, 1), "death")], method=method, exit_day=exit_day)
    assert found["deaths"][60] == found["deaths"].sum() == 1
    assert found["exposure"][60] > 0
    assert found["q"][60] <= 1


def test_a_death_on_an_anniversary_counts_in_the_new_policy_year(rates):
    found = rates([Life(BORN, ISSUED, date(2021, 4, 1), "death")], by="policy_year")
    assert found.loc[12, 60].tolist()[1:] == [1, 1, 1]


def test_a_death_after_the_period_or_the_cut_off_is_no_death(rates):
    dead, alive = [Life(BORN, ISSUED, date(2023, 1, 1), "death")], [Life(BORN, ISSUED)]
    assert rates(dead).equals(rates(alive))
    cut = rates(dead, "2019-2023", complete_until="2022-12-31")
    assert cut.equals(rates(alive))


def test_a_death_outside_the_policy_years_is_no_death(rates):
    found = rates([Life(BORN, ISSUED, date(2021, 4, 1), "death")], max_policy_year=11)
    assert found["deaths"].sum() == 0
    assert found["exposure"][60] == 274 / 365


def test_a_death_replaces_its_time_in_the_year_before_so_years_do_not_add_up(rates):
    lives = [Life(BORN, ISSUED, date(2021, 2, 1), "death")]
    assert rates(lives)["exposure"][60] == 1
    by_year = rates(lives, by="year")["exposure"]
    assert (by_year[2020, 60], by_year[2021, 60]) == (184 / 365, 1)
    central = rates(lives, by="year", method="central")["exposure"]
    assert set(central.index.get_level_values("year")) == {2019, 2020, 2021}
    whole = rates(lives, method="central")["exposure"]
    assert central.groupby("age").sum().to_dict() == pytest.approx(whole.to_dict())


def test_variance_by_amount_uses_each_policys_own_amount(rates):
    lives = [Life(BORN, ISSUED)] * 99 + [Life(BORN, ISSUED, amount=101)]
    squares = rates(lives, weight="amount")["exposure_amount_squared"][60]
    assert squares * 0.01 * 0.99 == pytest.approx(101.97)


def test_a_late_entrant_who_dies_gives_a_rate_of_at_most_1(rates):
    life = Life(BORN, date(2021, 6, 1), date(2021, 6, 2), "death")
    for method in ("duration", "initial", "central"):
        assert rates([life], method=method)["q"][60] <= 1
    assert np.isnan(rates([life], method="birth-year")["q"][60])


def test_canadian_annuitants_in_decimal_ages(external):
    """CASdatasets' canlifins."""
    found = exposure_from_records(external / "records" / "canlifins.csv", method="central")
    totals = found.frame.groupby("sex")[["exposure", "deaths"]].sum()
    assert totals["exposure"].round(4).to_dict() == {"male": 62710.9427, "female": 65024.8572}
    assert (found.reconciliation["used"], totals["deaths"].sum()) == (29778, 2126)


@pytest.mark.parametrize(
    ("name", "read", "deaths", "excluded", "start", "end", "per_year"),
    [
        ("dmlate", 10000, 2503, {}, "entry", "exit", 1),
        ("channing", 462, 176, {"exit before entry": 1}, "entry_age_months", "exit_age_months", 12),
    ],
)
def test_totals_of_r_data_sets(external, name, read, deaths, excluded, start, end, per_year):
    path = external / "records" / f"{name}.csv"
    found = exposure_from_records(path, method="central")
    account, raw = found.reconciliation, np.genfromtxt(path, delimiter=",", names=True)
    assert (account["read"], account["excluded_by_reason"]) == (read, excluded)
    assert found.frame["deaths"].sum() + account["excluded_deaths"] == deaths
    years = np.maximum(raw[end] - raw[start], 0).sum() / per_year
    assert found.frame["exposure"].sum() == pytest.approx(years, abs=1e-6)


def test_heart_transplant_patients_without_a_sex(external):
    """survival's jasa."""
    found = exposure_from_records(external / "records" / "jasa.csv")
    assert set(found.frame["sex"]) == {"all"}
    assert (found.reconciliation["used"], found.frame["deaths"].sum()) == (103, 75)


@pytest.mark.parametrize(
    ("later", "reason"),
    [
        (Life(BORN, ISSUED, date(2020, 6, 30), "death"), "superseded by its exit"),
        (Life(BORN, ISSUED, date(2020, 6, 30), "lapse"), "superseded by its exit"),
        (Life(date(1950, 1, 1), ISSUED, date(2020, 6, 30), "death"), "duplicate"),
        (Life(BORN, ISSUED), "duplicate"),
    ],
)
def test_an_exit_supersedes_the_same_life_in_force(tmp_path, later, reason):
    others = [Life(BORN, ISSUED)] * 200
    stock = write_lives(tmp_path / "stock.csv", [Life(BORN, ISSUED), *others])
    moves = write_lives(tmp_path / "moves.csv", [later])
    found = exposure_from_records([stock, moves], "2019-2020")
    alone = exposure_from_records(write_lives(tmp_path / "a.csv", [later, *others]), "2019-2020")
    assert found.frame.equals(alone.frame)
    assert found.reconciliation["excluded_by_reason"] == {reason: 1}
    assert any("duplicate" in own for own in found.warnings) == (reason == "duplicate")


@pytest.mark.parametrize(
    ("reinstated", "years", "deaths"),
    [(Life(BORN, ISSUED), 2.0, 0), (Life(BORN, ISSUED, date(2020, 6, 30), "death"), 1.5, 1)],
)
def test_the_run_names_the_remedy_for_a_reinstated_policy(tmp_path, reinstated, years, deaths):
    stock = write_lives(tmp_path / "stock.csv", [reinstated, *[Life(BORN, ISSUED)] * 200])
    lapse = write_lives(tmp_path / "lapse.csv", [Life(BORN, ISSUED, date(2019, 6, 30), "lapse")])
    settings = {"complete_from": date(2019, 1, 1), "complete_until": date(2020, 12, 31)}
    both = exposure_from_records([stock, lapse], "2019-2020", **settings)
    assert "was reinstated" in " ".join([summary(both.reconciliation), *both.warnings])
    remedied = exposure_from_records(stock, "2019-2020", **settings)
    assert "reinstated" not in " ".join([summary(remedied.reconciliation), *remedied.warnings])
    assert remedied.frame["exposure"].sum() == pytest.approx(400 + years, abs=0.01)
    assert remedied.frame["deaths"].sum() == deaths
