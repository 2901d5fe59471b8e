"""Everything in a file is used, named as left out, or asked about. All figures are invented."""

import unicodedata
from functools import partial

import pytest

from mortality_assets import (
    derive,
    exposure_from_records,
    load_table,
    read_aggregates,
    read_population,
)
from tests.sources.forms import answered, refusal, remarked, remedies, saved, values, workbook

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

HEADER = "age,exposure,deaths\n"
ROWS = "40,1200,3\n41,2400,2\n"
RIGHT = [("all", 40, 1200, 3), ("all", 41, 2400, 2)]
BY_PRODUCT = "age,product,exposure,deaths\n40,A,700,1\n40,B,500,2\n41,A,1400,2\n41,B,1000,0\n"


def reader(tmp_path, text):
    return partial(read_aggregates, saved(tmp_path, text))


def table(tmp_path, text, **settings):
    return load_table(saved(tmp_path, text).uri, "male", **settings)


def sums(frame):
    return frame[["exposure", "deaths"]].sum().tolist()


@pytest.mark.parametrize(
    "text",
    [
        "age,Exposure in months,deaths\n40,14400,3\n41,28800,2\n",
        "age,exposure_days,deaths\n40,438300,3\n41,876600,2\n",
        "age,exposure (person-months),deaths\n40,14400,3\n41,28800,2\n",
        "age,exposure ('000),deaths\n40,1.2,3\n41,2.4,2\n",
        "Alter;Bestand (Tsd.);Tote\n40;1,2;3\n41;2,4;2\n",
        "age,exposure (x1000),deaths\n40,1.2,3\n41,2.4,2\n",
        HEADER + ",months,count\n40,14400,3\n41,28800,2\n",
        "Exposure in months\n" + HEADER + "40,14400,3\n41,28800,2\n",
        HEADER + "40,1.2,3\n41,2.4,2\nNote: exposure in thousands\n",
        "Experience of the last 12 months\n" + HEADER + ROWS,
        HEADER + "(1),(2),(3)\n" + ROWS,
        "age,exposure 1),deaths*\n" + ROWS,
        "age,exposure,deaths,,age,exposure,deaths\n40,1200,3,,41,2400,2\n",
        HEADER + "40,1200,3\n\nage,deaths,exposure (months)\n41,2,28800\n",
        HEADER + "40,1200,3\n\n,age,exposure,deaths\n,41,2400,2\n",
        "Age,Observed,\n,exposure,deaths\n" + ROWS,
    ],
)
def test_units_and_blocks_of_counts(tmp_path, text):
    assert values(reader(tmp_path, text)()) == RIGHT


@pytest.mark.parametrize(
    "text",
    [
        "age,q x 1000\n40,0.5\n41,0.6\n",
        "age,q*10^3\n40,0.5\n41,0.6\n",
        "age,1000 q(x)\n40,0.5\n41,0.6\n",
        "age,10^5 qx\n40,50\n41,60\n",
        'age,"qx (per 10,000)"\n40,5\n41,6\n',
        "age,q1000\n40,0.5\n41,0.6\n",
        "Rates multiplied by 1000\nage,q\n40,0.5\n41,0.6\n",
        "Taux pour mille\nage,q\n40,0.5\n41,0.6\n",
        "All values multiplied by 1,000\nage,q\n40,0.5\n41,0.6\n",
        "age,q\n40,50\n41,60\nRates are per 100,000 lives\n",
        "Men (basis points)\nage,q\n40,5\n41,6\n",
        "age,q (a)\n40,0.5\n41,0.6\n(a) per 1000\n",
        "age,q\n,‰\n40,0.5\n41,0.6\n",
        "age,q\n40,0.5\n41,0.6\nAll rates are per 1000 lives.\n",
        "Sterbetafel in Promille\nAlter;m;w\n40;0,5;0,1\n41;0,6;0,1\n",
        "Alter;m (‰);w (‰)\n40;0,5;0,1\n41;0,6;0,1\n",
        "age,q,,age,q\n40,0.0005,,41,0.0006\n",
        "x,Lx,lx,qx,Tx\n40,9,9,0.0005,9\n41,9,9,0.0006,9\n",
        "age,q,,e,\n,male,female,male,female\n40,0.0005,0.1,40,44\n41,0.0006,0.1,39,43\n",
        'age,q\n"[40,41)",0.0005\n"[41,42)",0.0006\n',
        "age,q\n40 ans,0.0005\n41 ans,0.0006\n",
    ],
)
def test_units_and_layouts_of_rates(tmp_path, text):
    assert table(tmp_path, text).to_frame().to_numpy().tolist() == [[40, 0.0005], [41, 0.0006]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("age,exposure (Lj.),deaths\n" + ROWS, "'(Lj.)' is not understood"),
        ("age,Risiko,deaths\n" + ROWS, "no column 'exposure'"),
        ("age,exposure,deaths,deaths\n40,1200,3,9\n41,2400,2,9\n", "could each be 'deaths'"),
        (HEADER + "40,1000,1\n41,2400,2\n40,200,2\n", "is there already"),
        ("policy_id,age,exposure,deaths\nA,40,1000,1\nB,41,2400,2\nC,40,200,2\n", "single lives"),
    ],
)
def test_the_first_answer_to_a_question_gives_the_right_result(tmp_path, text, cause):
    read = reader(tmp_path, text)
    assert cause in refusal(read)
    assert values(answered(read)) == RIGHT


def test_counts_under_headers_of_the_users_own_are_added_or_chosen(tmp_path):
    text = ",Term,,Annuity,,Total,\nage,exposure,deaths,exposure,deaths,exposure,deaths\n"
    read = reader(tmp_path, text + "40,700,1,500,2,1200,3\n41,1400,2,1000,0,2400,2\n")
    assert [sums(answered(read, n)) for n in range(3)] == [[3600, 5], [2100, 3], [1500, 2]]


def test_a_sheet_with_another_header_for_the_deaths(tmp_path):
    sheets = {
        "2019": [["age", "exposure", "deaths"], [40, 9, 1]],
        "2020": [["age", "exposure", "Fälle"], [40, 9, 2]],
    }
    assert sums(answered(partial(read_aggregates, workbook(tmp_path, sheets)))) == [18, 3]


def test_an_answer_keeps_the_settings_before_it(tmp_path):
    text = "smoker,cover,age,q\ny,A,40,0.1\ny,B,40,0.2\nn,A,40,0.3\nn,B,40,0.4\n"
    assert answered(partial(table, tmp_path, text), 1, 1).rate(40) == 0.4


def test_a_title_with_a_unit_for_no_column_is_a_question_for_each(tmp_path):
    read = reader(tmp_path, "Figures in thousands\n" + HEADER + "40,1.2,3\n41,2.4,2\n")
    assert values(answered(read, 0, 1)) == RIGHT


@pytest.mark.parametrize(
    "text",
    [
        "age,exposure,deaths (expected)\n" + ROWS,
        "age,exposure (EUR),deaths\n" + ROWS,
        "age (months),exposure,deaths\n" + ROWS,
        HEADER + "40,1200,3\n\nAlter,Risiko,Fälle\n41,2400,2\n",
        HEADER + "40,1200,3\nIn thousands\n41,2.4,2\n",
        "age,sex,exposure,deaths\n40,m,1200,3\n40,u,10,1\n",
        "age,cause,exposure,deaths\n40,Death,1200,3\n40,Lapse,1200,50\n",
        "39,100,1\n" + HEADER + ROWS,
    ],
)
def test_what_could_change_a_rate_stops_the_reading(tmp_path, text):
    assert "data.csv" in refusal(reader(tmp_path, text))


@pytest.mark.parametrize(
    ("text", "named"),
    [
        (HEADER + ROWS + "Total,3600,5\n", "totals in row 4"),
        ("," + HEADER + ",40,1200,3\n,41,2400,2\nTotal,81,3600,5\n", "row 4"),
        (HEADER + ROWS + "42+,10,5\n", "row 4 are left out: they are for an open age"),
        (HEADER + ROWS + ",3600,5\n", "row 4"),
        (HEADER + ROWS + "NULL,3600,5\n", "row 4"),
        ("age,exposure,deaths,\n40,1200,3,7.5\n41,2400,2,8.5\n", "'#4'"),
        (HEADER + ROWS + "\nProduct,Policies,Premium\nTerm,17,1800\n", "no ages"),
        ("Age (at renewal),exposure,deaths\n" + ROWS, "age_basis"),
        ("Control sums,3600,5\n" + HEADER + ROWS, "above the header, in row 1"),
    ],
)
def test_figures_that_are_left_out_are_named(tmp_path, text, named):
    found, warnings = remarked(reader(tmp_path, text))
    assert values(found) == RIGHT and named in warnings


def test_a_column_of_other_figures_is_named_until_a_setting_leaves_it_out(tmp_path):
    read = reader(tmp_path, "age,exposure,deaths,Premium\n40,9,1,1.5\n41,9,1,2.5\n42,9,1,3.5\n")
    found, warnings = remarked(read)
    assert "'Premium'" in warnings and "premium" not in found
    assert [remarked(read, leave_out=name)[1] for name in ("PREMIUM", "#4")] == ["", ""]


@pytest.mark.parametrize(
    "label", ["Total", "All", "(all)", "Alle Tarife", "", "NULL", "Gesamtbestand", "Aggregate"]
)
def test_subtotals_under_any_usual_label(tmp_path, label):
    found = reader(tmp_path, BY_PRODUCT + f"40,{label},1200,3\n41,{label},2400,2\n")()
    assert sums(found) == [3600, 5]


def test_a_subtotal_is_known_by_its_figures_alone(tmp_path):
    text = BY_PRODUCT + "40,Book,1200,3\n41,Book,2400,2\n42,A,1,0\n42,B,2,1\n42,Book,3,1\n"
    assert sums(reader(tmp_path, text)()) == [3603, 6]


def test_a_sum_in_too_few_rows_to_be_sure_is_a_question(tmp_path):
    read = reader(tmp_path, BY_PRODUCT + "40,Book,1200,3\n41,Book,2400,2\n")
    assert [sums(answered(read, choice)) for choice in (0, 1)] == [[3600, 5], [7200, 10]]


@pytest.mark.parametrize(
    "text",
    [
        "age,measure,value\n40,exposure,1200\n40,deaths,3\n41,exposure,2400\n41,deaths,2\n",
        "Wert;Merkmal;Alter\n3;Tote;40\n2;Tote;41\n1,2;Bestand (Tsd.);40\n2,4;Bestand (Tsd.);41\n",
        "age,item,value\n40,E,1200\n40,d,3\n40,q,0.0025\n41,E,2400\n41,d,2\n41,q,0.0008\n",
    ],
)
def test_a_long_table_names_the_figure_in_each_row(tmp_path, text):
    found, warnings = remarked(reader(tmp_path, text))
    assert (values(found), warnings) == (RIGHT, "")


def test_other_figures_in_a_long_table_are_named_and_missing_ones_refused(tmp_path):
    text = "age,measure,value\n40,exposure,1200\n40,deaths,3\n40,lapses,70\n"
    found, warnings = remarked(reader(tmp_path, text))
    assert values(found) == RIGHT[:1] and "'lapses'" in warnings
    found, warnings = remarked(reader(tmp_path, text + "Total,,1273\n"))
    assert values(found) == RIGHT[:1] and "totals in row 5" in warnings
    assert "row 5" in refusal(reader(tmp_path, text + "41,deaths,2\n"))


@pytest.mark.parametrize(
    ("text", "sex"),
    [
        ("Age,40,41,42\nExposure,1200,2400,10\nDeaths,3,2,0\n", "all"),
        (
            "Men\nAge,40,41,42,Total\nExposure,1200,2400,10,3610\nDeaths,3,2,0,5\nSource: us\n",
            "male",
        ),
        ("Geschlecht;Alter;40;41;42\nw;Bestand;1200;2400;10\n;Tote;3;2;0\n", "female"),
        ("Exposure in months\nAge,40,41,42\nExposure,14400,28800,120\nDeaths,3,2,0\n", "all"),
    ],
)
def test_ages_across_the_columns(tmp_path, text, sex):
    rows = [(sex, 40, 1200, 3), (sex, 41, 2400, 2), (sex, 42, 10, 0)]
    assert values(reader(tmp_path, text)()) == rows


def test_rates_with_ages_across_the_columns(tmp_path):
    text = "Age,40,41,42\nFemale,0.1,0.2,0.3\nMale,0.4,0.5,0.6\n"
    assert table(tmp_path, text).rate([40, 41, 42]).tolist() == [0.4, 0.5, 0.6]
    by_year = saved(tmp_path, "Year \\ Age,40,41,42\n2020,0.1,0.2,0.3\n2021,0.4,0.5,0.6\n")
    assert read_population(by_year).set_index(["year", "age"])["q"][2021, 41] == 0.5
    assert "swapped), row 3" in refusal(table, tmp_path, text.replace("0.5", "x5"))


@pytest.mark.parametrize(
    "text",
    [
        "Policy year,1,2,3\nExposure,1200,2400,10\nDeaths,3,2,0\n",
        "Age,40,41,42\nExposure,1200,2400,10\nDeaths,3,2,0\nWomen\nExposure,1,2,3\nDeaths,0,0,0\n",
    ],
)
def test_other_figures_across_the_columns_are_refused(tmp_path, text):
    assert "data.csv" in refusal(reader(tmp_path, text))


@pytest.mark.parametrize("label", ["2019-2020", "All years", ""])
def test_a_subtotal_over_the_years(tmp_path, label):
    text = f"age,year,exposure,deaths\n40,2019,700,1\n40,2020,500,2\n40,{label},1200,3\n"
    assert sums(reader(tmp_path, text)()) == [1200, 3]


def test_rows_that_are_part_of_others(tmp_path):
    assert sums(reader(tmp_path, BY_PRODUCT + "40,of which smokers,100,1\n")()) == [3600, 5]


def test_half_of_the_exposure_with_deaths_of_its_own_is_no_total(tmp_path):
    rows = "".join(f"{x},A,300,1\n{x},B,200,1\n{x},C,500,5\n" for x in (40, 41, 42))
    assert sums(reader(tmp_path, "age,product,exposure,deaths\n" + rows)()) == [3000, 21]


def test_a_grand_total_beside_subtotals(tmp_path):
    text = "age,region,product,exposure,deaths\n60,N,A,10,1\n60,N,B,20,2\n60,N,Subtotal,30,3\n"
    assert sums(reader(tmp_path, text + "60,S,A,5,1\n60,S,Subtotal,5,1\n60,Total,,35,4\n")()) == [
        35,
        4,
    ]


def test_a_sheet_of_totals_beside_its_parts(tmp_path):
    header = HEADER.strip().split(",")
    rows = {"2020": [40, 7, 1], "2021": [40, 5, 2], "Total": [40, 12, 3]}
    book = workbook(tmp_path, {title: [header, row] for title, row in rows.items()})
    assert answered(partial(read_aggregates, book))["year"].tolist() == [2020, 2021]


@pytest.mark.parametrize("read", [read_aggregates, read_population, load_table])
def test_python_warns_of_what_is_left_out(tmp_path, read):
    file = saved(tmp_path, "age,exposure,q,\n40,100,0.1,7\n41,100,0.2,9\n")
    with pytest.warns(UserWarning) as caught:
        read(file.uri)
    assert any("'#4'" in str(warning.message) for warning in caught)


def test_a_databases_rollup(tmp_path):
    text = "age,sex,product,exposure,deaths\n40,m,A,7,1\n40,m,B,5,2\n40,m,,12,3\n40,f,A,9,0\n"
    assert sums(reader(tmp_path, text + "40,f,,9,0\n40,,,21,3\n,,,21,3\n")()) == [21, 3]


def test_a_label_that_is_no_sum_stays(tmp_path):
    text = BY_PRODUCT + "40,All risks,10,1\n41,,20,1\n"
    assert sums(reader(tmp_path, text)()) == [3630, 7]


def test_a_total_that_is_not_the_sum_is_a_question(tmp_path):
    read = reader(tmp_path, BY_PRODUCT + "40,Total,2000,4\n41,Total,3000,2\n")
    assert [sums(read(**answer)) for answer in remedies(refusal(read))] == [
        [5000, 6],
        [3600, 5],
        [8600, 11],
    ]


def test_labels_that_differ_in_case_or_unicode_form_are_one(tmp_path):
    labels = ["Zürich", "ZÜRICH", unicodedata.normalize("NFD", "Zürich"), "Zürich", "A+", "A-"]
    rows = "".join(f"{40 + n},{label},10,1\n" for n, label in enumerate(labels))
    read = reader(tmp_path, "age,Region,exposure,deaths\n" + rows)
    assert set(read()["region"]) == {"Zürich", "A+", "A-"}
    assert [len(read(where={"REGION": label})) for label in ("zürich", "a+")] == [4, 1]


def test_a_label_that_is_written_once_holds_for_its_rows(tmp_path):
    read = reader(tmp_path, "product,age,exposure,deaths\nA,40,7,1\n,41,7,1\nB,40,5,1\n,41,5,1\n")
    assert sums(read(where={"product": "B"})) == [10, 2]


@pytest.mark.parametrize("repeat", ["age,q\n", ""])
def test_blocks_with_unknown_titles_are_chosen_by_them(tmp_path, repeat):
    text = f"Smokers\nage,q\n40,0.2\n41,0.2\n\nNon-smokers\n{repeat}40,0.1\n41,0.1\n"
    read = partial(table, tmp_path, text)
    assert [answered(read, choice).rate(40) for choice in (0, 1)] == [0.2, 0.1]


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("Issue age,1,2,Ult.,Att. age\n60,0.1,0.2,0.3,62\n61,0.4,0.5,0.6,63\n", {}),
        (",Duration,,\n[x],1,2,3+\n60,0.1,0.2,0.3\n61,0.4,0.5,0.6\n", {}),
        ("x,q[x],q[x]+1,qx\n60,0.1,0.2,\n61,0.4,0.5,\n62,,,0.3\n63,,,0.6\n", {}),
        ("x,q[x],q[x-1]+1,qx\n60,0.1,,\n61,0.4,0.2,\n62,,0.5,0.3\n63,,,0.6\n", {}),
        (
            "Age,Duration 0,Duration 1,Durations 2+\n"
            "60,0.1,,\n61,0.4,0.2,\n62,,0.5,0.3\n63,,,0.6\n",
            {"select_ages": "attained"},
        ),
    ],
)
def test_select_tables_with_a_column_for_each_duration(tmp_path, text, settings):
    found = table(tmp_path, text, **settings)
    assert found.rate([60, 61, 62], duration=[0, 1, 2]).tolist() == [0.1, 0.2, 0.3]
    if settings:
        assert settings in remedies(refusal(table, tmp_path, text))


def test_the_headers_of_the_soas_ilec_data(tmp_path):
    text = (
        "Observation_Year,Sex,Smoker_Status,Issue_Age,Duration,Attained_Age,Amount_Exposed,"
        "Policies_Exposed,Death_Claim_Amount,Death_Count,ExpDth_VBT2015_Cnt\n"
        "2018,M,NS,40,1,40,9000,90.5,100,1,0.11\n2018,M,NS,40,2,41,8000,80.5,0,0,0.12\n"
        "2018,M,S,39,3,41,7000,70.5,200,2,0.13\n"
    )
    found = reader(tmp_path, text)()
    columns = ["age", "policy_year", "exposure", "deaths", "exposure_amount", "deaths_amount"]
    assert values(found[columns])[-1] == (41, 3, 70.5, 2, 7000, 200)


def test_names_in_settings_match_in_any_case(tmp_path):
    read = reader(tmp_path, "G,VP,Risiko,Tote\n1,40,9,1\n2,40,8,1\n")
    columns = {"Sex": "g", "AGE": "vp", "Exposure": "#3"}
    found = read(columns=columns, codes={"G": {"1": "m", "2": "f"}}, where={"g": "F"})
    assert values(found) == [("female", 40, 8, 1)]


@pytest.mark.parametrize(
    ("settings", "part"),
    [
        ({"columns": {"deaths": "Tote"}}, "'columns' names 'Tote'"),
        ({"columns": {"exposur": "exposure (all)"}}, "Did you mean 'exposure'?"),
        ({"leave_out": "#9"}, "'leave_out' names '#9'"),
        ({"codes": {"smoker": {"1": "yes"}}}, "'codes' names 'smoker'"),
        ({"units": {"exposed": "months"}}, "'units' names 'exposed'"),
    ],
)
def test_a_wrong_name_in_a_setting_is_reported(tmp_path, settings, part):
    assert part in refusal(reader(tmp_path, HEADER + ROWS), **settings)


def test_sheets_are_used_named_or_asked_about(tmp_path):
    first, more = [HEADER.strip().split(","), [40, 1200, 3]], [[41, 2400, 2]]
    read = partial(read_aggregates, workbook(tmp_path, {"Data": first, "More": more}))
    assert "has no header" in refusal(read)
    assert values(answered(read)) == RIGHT
    assert values(answered(read, 1)) == RIGHT[:1]
    book = workbook(tmp_path, {"Data": first + more, "Interest": [["Rate", 0.02]]})
    assert "'Interest'" in remarked(read_aggregates, book)[1]


RECORD = ["4711", "Erika Mustermann", "f", "1961-03-05", "2010-01-05", "2020-01-05", "death"]


@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
@pytest.mark.parametrize("settings", [{}, {"columns": {"birth_date": "Born"}}, {"separator": "|"}])
@pytest.mark.parametrize("start", [RECORD, ["y", "d", "x", *RECORD]])
def test_no_message_quotes_a_delivery_without_its_header(tmp_path, separator, settings, start):
    file = saved(tmp_path, (separator.join(start) + "\n") * 3)
    for read in (exposure_from_records, read_aggregates, load_table):
        message = refusal(read, file.uri, **settings).replace(file.uri, "")
        assert not any(part in message for part in ("4711", "Mustermann", "1961")), message


def test_a_study_names_what_its_files_leave_out(tmp_path):
    file = saved(tmp_path, HEADER + ROWS + "42+,10,5\n")
    study = {
        "risk": "death",
        "periods": ["2020"],
        "final_age": 41,
        "graduation": {"method": "none"},
    }
    finding = derive(study | {"experience": {"file": file.uri}}).findings("experience_data")
    assert not finding["files_used"].passed and "open age" in finding["files_used"].message
