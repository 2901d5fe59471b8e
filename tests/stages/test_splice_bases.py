"""What becomes of unlike bases at a join, and the level shift. The populations are simulated."""

import pandas as pd
import pytest

from mortality_assets.errors import InputError
from tests.stages.dav_variants import ONLY_POPULATION, by_age, failed, simulated_population, variant

TABLE = "second_order_table"
JOINS = "insured_ages = [25, 70]\n"
YEARS = pd.concat([simulated_population(year=year) for year in range(1995, 2005)])


def spliced(tmp_path, population="", data=YEARS, splice=JOINS, **sections):
    keys = f'file = "population.csv"\n{population}'
    return variant(tmp_path, files={"population": data}, population=keys, splice=splice, **sections)


def finding(study):
    return study.findings(TABLE, "male")["bases_agree"]


def test_a_population_table_belongs_to_the_years_of_its_rates(tmp_path):
    study = spliced(tmp_path, "years = [1995, 1997]", **ONLY_POPULATION)
    for asset in ("population_curve", "tail", TABLE, "first_order_table"):
        assert study.result(asset, "male").basis.base_year == 1996
    assert finding(study).passed


def test_the_ages_that_the_insured_year_dates_wrongly_are_named(tmp_path):
    study = spliced(tmp_path, "years = [1995, 1997]")
    assert study.result(TABLE, "male").basis.base_year == 2002.5
    assert not finding(study).passed
    assert "ages 0–24, 71–120 stem from the population of 1996" in finding(study).message

    near = finding(spliced(tmp_path, "years = [2002, 2004]"))
    assert near.passed and "population of 2003" in near.message


def test_a_given_tail_and_shifted_ages_are_of_the_tables_own_year(tmp_path):
    def message(**sections):
        return finding(spliced(tmp_path, "years = [1995, 1997]", **sections)).message

    given = 'method = "kannisto"\nfrom_age = 91\nparameters = { alpha = 1.5e-5, b = 0.108 }'
    assert "ages 0–24, 71–90 stem" in message(tail=given)
    assert "ages 0–24 stem" in message(splice=JOINS + 'level_shift = "old"')
    assert "ages 0–19, 76–120 stem" in message(splice=JOINS + "level_shift = true\nfade_over = 5")
    assert "stem" not in message(splice=JOINS + 'level_shift = "both"')


def test_the_population_is_converted_to_the_ages_of_the_insured(tmp_path):
    study = spliced(tmp_path, experience='file = "insured.csv"\nage_basis = "last"')
    q, table = by_age(study, "population_curve"), by_age(study, TABLE)
    for age in (10, 80):
        half_on = (q[age] + (1 - q[age]) * q[age + 1]) / (2 - q[age])
        assert table[age] == pytest.approx(half_on, abs=5e-7)
    exact = by_age(spliced(tmp_path), TABLE)
    assert table[100] == pytest.approx((exact[100] + exact[101]) / 2, rel=0.005)
    assert study.result(TABLE, "male").basis.age_basis == "last"
    assert finding(study).passed and "converted" in finding(study).message
    assert "converted" in " ".join(study.explain(TABLE, "male", age=80).working)


def test_lapses_are_not_joined_to_deaths_unnoticed(tmp_path):
    lapses = 'file = "insured.csv"\ndecrement = "lapse"'
    message = failed(spliced(tmp_path, experience=lapses), TABLE)["bases_agree"]
    assert "the table has lapses, and the population has deaths" in message
    assert finding(spliced(tmp_path, 'decrement = "lapse"', experience=lapses)).passed


def test_select_rates_are_not_joined_to_a_population_unnoticed(tmp_path, example):
    insured = pd.read_csv(example("dav2008t") / "insured.csv").assign(policy_year=1)
    study = variant(
        tmp_path,
        files={"insured": insured},
        experience='file = "insured.csv"\nmax_policy_year = 2',
    )
    assert "the table has select" in failed(study, TABLE)["bases_agree"]


def test_a_level_shift_reaches_the_tail_and_explains_itself(tmp_path):
    study = spliced(tmp_path, splice=JOINS + 'level_shift = "old"')
    q, table = by_age(study, "population_curve"), by_age(study, TABLE)
    factor = by_age(study, "graduated_rates")[70] / q[70]
    assert list(table.loc[71:90]) == pytest.approx(list(factor * q.loc[71:90]), abs=5e-7)
    assert table[91] == pytest.approx(factor * q[91], rel=0.01)
    assert table[24] == round(q[24], 6)
    shift = study.result(TABLE, "male").figures["level_shift"]
    assert shift == [{"ages": "71–90", "factor": pytest.approx(factor)}]
    step = study.explain(TABLE, "male", age=80)
    assert step.working[-1].endswith(f"{step.value:.6f}") and f"{factor:.8g}" in step.working[-2]
    assert [trace.asset for trace in step.uses] == ["population_curve", "graduated_rates"]


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"splice": "fade_over = 5"}, "fades a level shift"),
        ({"splice": JOINS + "level_shift = true", "population": None}, "scales a .population."),
    ],
)
def test_a_level_shift_without_a_use_is_refused(tmp_path, sections, message):
    with pytest.raises(InputError, match=message):
        variant(tmp_path, **sections).frame(TABLE, "male")
