"""Small files that were once misread, or refused though ordinary. Their figures are invented."""

from functools import partial
from pathlib import Path

import pytest

from mortality_assets import exposure_from_records, load_table, read_aggregates, read_population
from mortality_assets.sources.factors import read_factors
from tests.sources.forms import answered, refusal, remarked, remedies, values

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

CASES = Path(__file__).parent / "cases"


def table(name, sex="male", **settings):
    return load_table(CASES / name, sex, **settings)


def aggregates(name, **settings):
    return read_aggregates(CASES / name, **settings)


@pytest.mark.parametrize(
    ("name", "sex", "age", "q"),
    [
        ("sexes_m_w.csv", "female", 60, 0.005535),
        ("percent_cells.xlsx", "male", 60, 0.0085),
        ("q_times_1000.csv", "male", 40, 0.0005),
        ("survivors_only.csv", "male", 60, pytest.approx(0.01)),
        ("survivors_only.csv", "male", 61, pytest.approx(0.012121, abs=5e-7)),
        ("life_table_columns.csv", "male", 60, 0.01107),
        ("sex_heading_in_words.xlsx", "female", 60, 0.005535),
        ("sex_heading_in_words.xlsx", "male", 60, 0.01107),
        ("age_60_to_61.csv", "male", 60, 0.01107),
        ("unused_year_column.csv", "male", 60, 0.01107),
        ("unisex_rows.csv", "male", 60, 0.01107),
    ],
)
def test_a_rate_is_the_same_in_a_table_and_in_a_population(name, sex, age, q):
    assert table(name, sex).rate(age) == q
    rates = read_population(CASES / name).query("age == @age").set_index("sex")["q"]
    assert rates.get(sex, rates.get("all")) == q


def test_m_beside_w_is_a_sex_and_no_death_rate():
    found = read_population(CASES / "sexes_m_w.csv").query("age == 60")
    assert values(found[["sex", "q"]]) == [("female", 0.005535), ("male", 0.01107)]


def test_a_column_that_is_no_year_is_named_as_left_out():
    assert "'Jahr'" in remarked(read_population, CASES / "unused_year_column.csv")[1]


def test_a_sheet_with_another_header_is_a_question():
    read = partial(aggregates, "sheet_with_other_header.xlsx")
    assert "sheet '2021'" in refusal(read)
    assert answered(read)["deaths"].sum() == 52
    assert read(leave_out="2021")["deaths"].sum() == 22


def test_several_tables_are_a_question_whose_answers_reach_each():
    read = partial(table, "several_tables.xlsx")
    assert remedies(refusal(read)) == [{"sheet": "Staff"}, {"sheet": "Children"}]
    assert answered(read, 0, 1).rate(60) == 0.01107
    assert answered(read, 0, 1, sex="female").rate(60) == 0.006642
    assert answered(read, 1).rate(0) == 0.0003
    for header in ("retired", "Staff; Males / Retired", "Males Retired", "#7"):
        assert read(sheet="Staff", columns={"q": header}).rate(60) == 0.01107


def test_sheets_of_cohorts_give_birth_years():
    found = table("cohort_sheets.xlsx")
    assert sorted(set(found.to_frame()["birth_year"])) == [1900, 1901, 1902]
    assert found.rate(60, birth_year=1902) == 0.008856


def test_formulas_without_values_ask_to_open_and_save():
    message = refusal(table, "formulas_without_values.xlsx")
    assert "row 5, column 'q'" in message and "Open the workbook" in message


def test_merged_labels_hold_for_all_their_rows():
    found = aggregates("merged_labels.xlsx", where={"product": "Term"})
    assert (len(found), found["deaths"].sum()) == (2, 3)


def test_exposure_in_months():
    found = aggregates("exposure_in_months.csv").set_index("age")
    assert found["deaths"][40] / found["exposure"][40] == 0.001


def test_subtotal_rows_are_left_out_and_named():
    found, warnings = remarked(aggregates, "subtotal_rows.csv")
    assert found[["exposure", "deaths"]].sum().tolist() == [1500, 3]
    assert "row 4" in warnings and "totals" in warnings


def test_a_second_block_has_its_own_header():
    found = aggregates("second_block_swapped.csv").query("age == 40")
    assert values(found) == [("female", 40, 900, 1), ("male", 40, 1000, 1)]


def test_five_year_probabilities_are_spread_over_single_ages():
    found = read_population(CASES / "abridged_by_first_age.csv").set_index("age")
    assert found["q"][67] == pytest.approx(0.021, abs=0.001)
    assert 1 - (1 - found["q"].loc[65:69]).prod() == pytest.approx(0.09871)
    assert table("abridged_by_first_age.csv").rate(67) == pytest.approx(found["q"][67])


def test_a_wide_select_table(mortality):
    flags = ["--product", "term", "--age", 60, "--term", 3, "--interest", 0, "--sum", 1, "--json"]
    done = mortality("value", CASES / "select_wide.csv", *flags)
    assert done.json()["present_value"] == pytest.approx(0.028224, abs=5e-7)


def test_amounts_without_claims_give_rates_by_count(mortality):
    done = mortality("graduate", CASES / "amount_without_claims.csv", "--method", "none")
    assert done.status == 0 and "0.006" in done.out and "rates are by count" in done.err


def test_a_scale_with_a_blank_corner():
    found = read_factors(CASES / "scale_blank_corner.xlsx", "male").frame
    cells = found.set_index(["age", "year"])["value"]
    assert (cells[20, 2011], cells[22, 2013]) == (0.02, 0.013)


def test_deaths_are_the_rate_times_the_exposure():
    found, warnings = remarked(aggregates, "rates_with_exposure.csv")
    assert found.set_index("age")["deaths"][60] == pytest.approx(0.01107 * 20000)
    assert "rate times the exposure" in warnings


def records(name, period="2020", **settings):
    return exposure_from_records(CASES / name, period, **settings)


def test_policies_in_force_and_exits_on_two_sheets():
    found = records("in_force_and_exits.xlsx")
    assert found.reconciliation["read"] == 8
    assert found.frame["deaths"].sum() == 1


def test_a_sheet_without_a_header_is_a_question():
    found = answered(partial(records, "continued_sheet.xlsx"))
    assert (found.reconciliation["read"], found.frame["deaths"].sum()) == (2, 2)


def test_a_birth_year_is_the_middle_of_that_year():
    found = answered(partial(records, "birth_year_only.xlsx")).frame
    assert values(found.query("deaths > 0")[["sex", "age"]]) == [("male", 59)]


def test_a_death_in_the_future_is_excluded_and_a_lapse_then_is_not():
    found = records("death_in_the_future.csv", max_excluded=1)
    assert found.reconciliation["excluded"] == 1
    assert "death in the future" in str(found.reconciliation)
    assert found.frame["deaths"].sum() == 1


def test_records_with_an_age_at_issue():
    found = answered(partial(records, "issue_age.csv", "2018")).frame
    assert values(found.query("deaths > 0")[["sex", "age"]]) == [("male", 78)]


def test_records_with_days_of_follow_up():
    found = answered(partial(records, "follow_up_days.csv", None)).frame
    assert values(found.query("deaths > 0")[["sex", "age"]]) == [("female", 72)]
    assert found.query("sex == 'male'")["exposure"].sum() == pytest.approx(4000 / 365.25, abs=0.01)
