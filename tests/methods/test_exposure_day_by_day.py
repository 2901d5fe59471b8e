"""The engine against a loop over every day of every life."""

import random
from dataclasses import replace
from datetime import date, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mortality_assets.files import Location
from mortality_assets.methods.exposure.estimators import ESTIMATORS, STOCKS_NEEDED
from mortality_assets.model.partition import Period
from mortality_assets.sources.records.read import Detail, Means
from mortality_assets.stages.experience import slices
from mortality_assets.stages.experience.deliveries import from_records
from mortality_assets.stages.experience.estimates import cells, estimated
from mortality_assets.stages.experience.from_files import exposure_from_records
from mortality_assets.study.experience import ExperienceSettings
from tests.day_by_day import Life, Naive, anniversary, write_lives

EDGES = [(1, 1), (1, 2), (2, 27), (2, 28), (2, 29), (3, 1), (3, 2), (12, 30), (12, 31)]


def awkward_day(rng, first, last):
    year = rng.randint(first, last)
    if rng.random() < 0.3:
        return date(year, 1, 1) + timedelta(rng.randrange(365))
    month, day = rng.choice(EDGES)
    return date(year - year % 4 * ((month, day) == (2, 29)), month, day)


def awkward_life(rng):
    birth, issue = awkward_day(rng, 1956, 1960), awkward_day(rng, 2016, 2021)
    if rng.random() < 0.05:
        birth = issue
    life = Life(birth, issue, amount=rng.choice([0, 1, 250, 10**6 + 7, 10**12]))
    life = replace(life, sex=rng.choice(["male", "female"]), product=rng.choice("ab"))
    if rng.random() < 0.25:
        return life
    day = awkward_day(rng, 2018, 2023)
    if rng.random() < 0.5:
        near = anniversary(rng.choice([birth, issue]), day.year, "03-01")
        day = near + timedelta(rng.randint(-1, 1))
    return replace(life, exit=max(day, issue), reason=rng.choice(["death", "death", "lapse"]))


def portfolio(seed, count=20):
    rng = random.Random(seed)
    old = [Life(date(1950, 6, 1), date(2000, 1, 1), sex=sex) for sex in ("male", "female")]
    return old + [awkward_life(rng) for _ in range(count)]


def assert_same(frame, keys, expected, suffix=""):
    columns = frame[[*keys, "exposure" + suffix, "deaths" + suffix]]
    found = {row[:-2]: row[-2:] for row in columns.itertuples(index=False) if any(row[-2:])}
    assert found.keys() == expected.keys()
    for key, pair in expected.items():
        assert found[key] == pytest.approx(pair, rel=1e-12), key


def conventions(method):
    axes = ["product", "birth_year"]
    if method not in ("birth-year", "death-year"):
        axes += ["year", "policy_year"]
    return st.fixed_dictionaries(
        {
            "by": st.lists(st.sampled_from(axes), unique=True).map(tuple),
            "leap_day": st.sampled_from(["03-01", "02-28"]),
            "exit_day": st.sampled_from(["covered", "uncovered"]),
            "decrement": st.sampled_from(["death", "death", "lapse"]),
            "min_policy_year": st.sampled_from([1, 1, 2, 3]),
            "max_policy_year": st.sampled_from([3, 4, 99, 99]),
        }
    )


@pytest.mark.parametrize("method", ESTIMATORS)
@settings(max_examples=6)
@given(seed=st.integers(0, 10**6), data=st.data())
def test_command_and_study_agree_with_the_daily_loop(tmp_path_factory, method, seed, data):
    """The command filters while it reads; a study slices one cube of all years."""
    lives = portfolio(seed)
    path = write_lives(tmp_path_factory.mktemp("lives") / "lives.csv", lives)
    chosen = data.draw(conventions(method))
    without = data.draw(st.sets(st.sampled_from([2019, 2020, 2021]), max_size=1))
    power = seed % 2
    if method == "death-year":  # Keep somebody in the year before, for the first cohort.
        lives.append(Life(date(1955, 7, 1), date(2019 - chosen["min_policy_year"], 1, 1)))
        write_lives(path, lives)
    expected = Naive(2019, 2022, method, without=without, power=power, **chosen).of(lives)
    keys = ["sex", *chosen["by"], "age"]
    options = chosen | {
        "method": method,
        "by": chosen["by"] or None,
        "weight": ["count", "amount"][power],
        "year_weights": dict.fromkeys(without, 0),
    }
    assert_same(exposure_from_records(path, "2019-2022", **options).frame, keys, expected)

    section = ExperienceSettings(**options, complete_from="2000-01-01", complete_until="2025-12-31")
    whole = from_records([Location.of(path)], section.record_reading(), Detail(), Means())
    period = Period(2019, 2022)
    sliced = replace(whole, frame=slices.of_period(whole.frame, period, method == "death-year"))
    frame = estimated(sliced, section, period, keys, apart=chosen["by"])
    assert_same(frame, keys, expected, "_amount" * power)


@settings(max_examples=5)
@given(seed=st.integers(0, 10**6))
def test_squared_amounts_agree_with_the_daily_loop(tmp_path_factory, seed):
    lives = portfolio(seed)
    path = write_lives(tmp_path_factory.mktemp("lives") / "lives.csv", lives)
    frame = exposure_from_records(path, "2019-2022", weight="amount").frame
    expected = Naive(2019, 2022, power=2).of(lives)
    for sex, age, squares in frame[["sex", "age", "exposure_amount_squared"]].to_numpy():
        assert squares == pytest.approx(expected.get((sex, age), [0])[0], rel=1e-12)


@pytest.mark.parametrize("method", ["duration", "initial"])
def test_cells_add_up_to_the_exposure_by_age(tmp_path, method):
    path = write_lives(tmp_path / "lives.csv", portfolio(1, 300))
    section = ExperienceSettings(method=method, by="product", year_weights={2020: 0.5})
    data = from_records([Location.of(path)], section.record_reading(), Detail(), Means())
    period = Period(2019, 2022)
    detail = cells(data, section, period, ["age", "year", "birth_year", "policy_year", "product"])
    by_age = estimated(data, section, period, ["age"]).set_index("age")
    for column in ("exposure", "deaths", "central_exposure", "exposure_amount"):
        assert detail.groupby("age")[column].sum().to_numpy() == pytest.approx(by_age[column])


@pytest.mark.parametrize("method", STOCKS_NEEDED)
def test_a_closed_group_gives_counted_lives(tmp_path, method):
    """Of ten lives one dies at 60, and nine are in the census: 1/10, or 2/(2·9 + 1)."""
    lives = [Life(date(1960, 7, 1), date(2000, 1, 1))] * 9
    lives.append(replace(lives[0], exit=date(2020, 9, 1), reason="death"))
    frame = exposure_from_records(
        write_lives(tmp_path / "a.csv", lives), "2019-2022", method=method
    )
    expected = 2 / (2 * 9 + 1) if method == "death-rate" else 0.1
    assert frame.frame.set_index("age")["q"][60] == pytest.approx(expected)


def test_death_year_counts_the_first_cohort_on_1_january_if_nobody_is_seen_earlier(tmp_path):
    lives = [Life(date(1960, 7, 1), date(2019, 1, 1))] * 10
    found = exposure_from_records(
        write_lives(tmp_path / "a.csv", lives), "2019-2020", method="death-year"
    )
    assert found.frame.set_index("age")["exposure"].to_dict() == {58: 5, 59: 10, 60: 5}
