import numpy as np
import pandas as pd
import pytest

from mortality_assets.derivation.derive import derive
from mortality_assets.errors import InputError
from mortality_assets.sources.tables import read_table
from tests.stages.dav_variants import (
    ONLY_POPULATION,
    by_age,
    failed,
    simulated_population,
    variant,
    write_variant,
)
from tests.support import edit

TABLE = "second_order_table"


def sources(study, sex="male"):
    figures = study.result(TABLE, sex).figures
    return {name[:-5]: ages for name, ages in figures.items() if name.endswith("_ages")}


def test_without_a_splice_the_joins_are_found(tmp_path):
    study = variant(tmp_path, splice=None)
    assert sources(study) == {"insured": "21–71", "population": "0–20, 72–90", "tail": "91–120"}
    assert "closest to 1" in " ".join(study.explain(TABLE, "male", age=40).working)


def test_a_population_table(tmp_path):
    study = variant(tmp_path, files={"population": simulated_population()}, **ONLY_POPULATION)
    assert sources(study) == {"population": "0–90", "tail": "91–120"}
    assert failed(study, TABLE) == {}


def test_without_a_population_the_insured_curve_runs_into_the_tail(tmp_path):
    study = variant(tmp_path, population=None, splice=None, tail='method = "kannisto"')
    assert sources(study) == {"insured": "15–75", "tail": "76–120"}
    assert study.result("tail", "male").figures["support"] == [65, 75]
    assert by_age(study, TABLE)[121] == 1


def test_a_splice_without_a_population_cuts_the_insured_curve(tmp_path):
    study = variant(tmp_path, population=None, tail='method = "kannisto"')
    assert sources(study) == {"insured": "21–71", "tail": "72–120"}


def test_without_a_tail_a_long_curve_is_closed_at_the_final_age(tmp_path):
    study = variant(tmp_path, "final_age = 90", tail=None)
    assert list(study.frame(TABLE, "male").iloc[-1]) == [90, 1, "final"]
    share = (1 - by_age(study, TABLE).loc[65:89]).prod()
    assert (
        f"closed at age 90, which {100 * share:.1f} %" in failed(study, TABLE)["reaches_final_age"]
    )


@pytest.mark.parametrize(
    ("keys", "passes"),
    [
        ('method = "cap"\nfrom_age = 90', False),
        ('method = "cap"\nfrom_age = 90\nclose = true', False),
        ('method = "kannisto"\nmax_q = 0.3', False),
        ('method = "kannisto"\nmax_q = 0.5\nclose = false', True),
    ],
)
def test_a_rate_that_is_held_while_many_are_alive_warns(tmp_path, keys, passes):
    finding = variant(tmp_path, tail=keys).findings(TABLE, "male")["reaches_final_age"]
    assert (finding.passed, "held constant" in finding.message) == (passes, not passes)


def test_without_a_tail_a_short_curve_stays_open_and_warns(tmp_path):
    study = variant(tmp_path, tail=None)
    assert by_age(study, TABLE).tail(1).to_dict() == {96: 0.292019}
    assert "life_expectancy_at_0" not in study.result(TABLE, "male").figures
    assert "end at age 96" in failed(study, TABLE)["reaches_final_age"]


def test_a_lapse_table_is_neither_closed_nor_expected_to_rise(tmp_path):
    ages = np.arange(20, 71)
    lapses = pd.DataFrame({"sex": "all", "age": ages, "exposure": 1e4, "deaths": 1900 - 20 * ages})
    keys = {
        "files": {"insured": lapses},
        "experience": 'file = "insured.csv"\ndecrement = "lapse"',
        "graduation": 'method = "none"',
        "population": None,
        "splice": None,
        "margins": "error = 0.1",
    }
    for tail, last_age in [(None, 70), ('method = "gompertz"', 80), ('method = "cap"', 80)]:
        study = variant(tmp_path, "final_age = 80", tail=tail, **keys)
        q = by_age(study, "first_order_table", "all")
        assert q.index[-1] == last_age and q.is_monotonic_decreasing
        assert failed(study, TABLE, "all") == {}
        assert tail is None or failed(study, "tail", "all") == {}


def test_rates_are_not_rounded_without_decimals(tmp_path):
    folder = write_variant(tmp_path)
    edit(folder / "study.toml", "decimals = 6", "")
    study = derive(folder)
    assert by_age(study, TABLE)[40] == by_age(study, "graduated_rates")[40]


def test_a_rate_of_zero_warns(tmp_path):
    study = variant(tmp_path, "decimals = 3")
    assert list(study.frame("population_curve", "male").query("q < 0.0005")["age"]) == [
        *range(1, 17)
    ]
    assert "is 0 at age 1–16" in failed(study, TABLE)["rates_above_zero"]


def test_a_law_that_serves_as_the_tail_must_be_plausible(tmp_path):
    law = 'method = "gm"\nages = [30, 75]\nextend_to = [20, 120]'
    study = variant(tmp_path, graduation=law, population=None, splice=None, tail=None)
    assert "at age 105" in failed(study, TABLE)["tail_plausible"]


def test_a_gap_before_the_tail_blocks(tmp_path):
    study = variant(tmp_path, tail='method = "kannisto"\nsupport = [80, 90]\nfrom_age = 97')
    assert failed(study, TABLE) == {}
    finding = study.findings(TABLE, "female")["no_age_gaps"]
    assert finding.blocks and "no rate at age 93–96" in finding.message
    with pytest.raises(InputError, match=r"no rate at age 93–96.*from_age"):
        study.frame("first_order_table", "female")


def test_a_step_at_a_join_and_falling_rates_warn(tmp_path):
    population = simulated_population()
    population["q"] *= np.where(population["age"] > 50, 0.5, 1)
    faults = failed(variant(tmp_path, files={"population": population}), TABLE)
    assert "at age 72" in faults["join_step"]
    assert "falls at age 72" in faults["rising_rates"]


def test_the_limit_of_a_step_is_a_setting(tmp_path):
    study = variant(tmp_path, **{"checks.join_step": 'limit = 0.025\nseverity = "blocking"'})
    assert study.findings(TABLE, "male")["join_step"].passed
    finding = study.findings(TABLE, "female")["join_step"]
    assert finding.blocks and "-2.8 % at age 18" in finding.message


def test_a_move_against_the_previous_period_warns(tmp_path):
    years = [simulated_population(year=year) for year in (2001, 2002, 2003)]
    years[1]["q"] *= 0.98
    years[2]["q"] *= np.where(years[2]["age"] == 50, 1.225, 0.98)
    top = 'periods = ["2001", "2002", "2003"]'
    study = variant(tmp_path, top, {"population": pd.concat(years)}, **ONLY_POPULATION)
    first, second, third = (
        study.findings(TABLE, "male", year)["move_from_previous"]
        for year in ("2001", "2002", "2003")
    )
    assert first.passed and second.passed and not third.passed
    assert "Against 2002-2002 the rate moves most at age 50, by +25.0 %" in third.message


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"splice": "insured_ages = [10, 71]"}, r"\[splice\].*no rate at age 10–14"),
        ({"splice": "insured_ages = [71, 21]"}, r"splice.insured_ages: .*\[21, 71\]"),
        ({"splice": 'insured_ages = "nearest"'}, r'splice.insured_ages: .*"closest"'),
        ({"splice": "insured_ages = [21, 71]\nsearch = 5"}, "'search' applies"),
        ({"splice": 'insured_ages = "closest"', "population": None}, r"needs a \[population\]"),
        ({"experience": None, "graduation": None}, "needs insured rates"),
    ],
)
def test_a_wrong_splice_is_refused(tmp_path, sections, message):
    with pytest.raises(InputError, match=message):
        variant(tmp_path, **sections).frame(TABLE, "male")


def test_each_source_explains_itself(tmp_path):
    study = variant(tmp_path)
    upstream = {10: ["population_curve"], 40: ["graduated_rates"], 100: ["tail"], 121: []}
    for age, assets in upstream.items():
        step = study.explain(TABLE, "male", age=age)
        assert step.value == by_age(study, TABLE)[age]
        assert [trace.asset for trace in step.uses] == assets
    with pytest.raises(InputError, match=r"no age 122\. Choose one of 0–121"):
        study.explain(TABLE, "male", age=122)


def test_a_calibrated_table_needs_neither_population_nor_tail():
    study = derive("swiss-annuitants")
    table = study.frame(TABLE)
    assert list(table["source"]) == ["insured"] * (len(table) - 1) + ["final"]
    assert study.findings(TABLE)["reaches_final_age"].passed


def test_amc00_through_the_assets(tmp_path):
    """GM(1,3) and the power blend give SOA table 2319 at ages 19–119, to six places."""
    law = (
        'method = "gm"\nr = 1\ns = 3\nages = [20, 75]\nextend_to = [19, 102]\n'
        "parameters = { a0 = 0.00044726, b0 = -4.594470, b1 = 5.890200, b2 = -0.575750 }"
    )
    sections = {"graduation": law, "population": None, "splice": None}
    study = variant(tmp_path, "final_age = 120", tail='method = "power-blend"', **sections)
    assert list(by_age(study, TABLE)) == list(read_table("soa:2319").rate(range(19, 121)))


def test_an_error_that_both_sexes_have_is_printed_once(tmp_path, mortality):
    (tmp_path / "rates.csv").write_text("age,q\n60,0.1\n61,0.2\n")
    (tmp_path / "study.toml").write_text(
        'risk = "death"\nperiods = ["2020"]\nsexes = ["male", "female"]\nfinal_age = 50\n'
        '[base_table]\ntable = "rates.csv"\n'
    )
    printed = mortality("status", tmp_path).err
    assert printed.count("Raise final_age") == 1 and "The same in 1 more" in printed
