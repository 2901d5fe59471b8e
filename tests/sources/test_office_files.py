"""Each kind of download, first as a small file with invented figures and then as published."""

import numpy as np
import pandas as pd
import pytest

from mortality_assets.derivation.tables import load_table
from mortality_assets.files import locate
from mortality_assets.methods.population import infant_rate
from mortality_assets.model.basis import Basis
from mortality_assets.sources.factors import read_factors
from mortality_assets.sources.population import population_in, read_population
from mortality_assets.sources.tables import read_table
from mortality_assets.study.reading import Reading
from tests.sources.forms import refusal, saved, values, workbook

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

CELL = ["sex", "year", "age", "q"]


@pytest.fixture
def downloads(external):
    return external / "downloads"


def rate(frame, sex, year, age):
    (q,) = frame.query("sex == @sex and year == @year and age == @age")["q"]
    return q


def genesis(folder, subject, columns, figure, note="", area="Utopien"):
    lines = ["GENESIS-Tabelle: 12345-0001", f"{subject}: {area}, Jahre, Altersjahre;"]
    lines += [f"{subject} (Anzahl);", ";" + ";".join(columns)]
    for age in range(60, 66):
        lines.append(f"{age}-Jährige;" + ";".join(str(figure(int(c[-4:]))) for c in columns))
    return saved(folder, "\n".join([*lines, "__________", f'"{note}"', "© Amt"]), f"{subject}.csv")


def stock(folder, note, area="Utopien"):
    days = [f"31.12.{year}" for year in range(1985, 1995)]
    return genesis(folder, "Bevölkerung", days, lambda y: 800 if y < 1990 else 1000, note, area)


def deaths(folder, first_whole_year=0, note=""):
    years = [str(year) for year in range(1985, 1995)]
    return genesis(folder, "Gestorbene", years, lambda y: 8 if y < first_whole_year else 10, note)


@pytest.mark.parametrize("note", ["Bis 1989: Früheres Bundesgebiet", ""])
def test_deaths_and_population_of_different_territories_make_no_rate(tmp_path, note):
    found = population_in([deaths(tmp_path), stock(tmp_path, note)])
    assert set(found.frame["year"]) == {1991, 1992, 1993, 1994}
    ((_, year, cause, _),) = found.breaks
    assert year == 1991 and (note or "+25 %") in cause


@pytest.mark.parametrize("note", ["Bis 1990:\nFrüheres Bundesgebiet", ""])
def test_series_that_change_their_territory_together_lose_the_year_between(tmp_path, note):
    files = [deaths(tmp_path, 1991, note), stock(tmp_path, "Bis 1989: Früheres Bundesgebiet")]
    found = population_in(files)
    assert set(found.frame["year"]) == set(range(1986, 1995)) - {1990}
    assert found.frame["q"].tolist() == pytest.approx([0.02 / 2.01] * 48)
    assert [each.year for each in found.breaks] == [1991]


@pytest.mark.parametrize(
    ("note", "years"),
    [
        ("Until 1990: Former territory of the Federal Republic", [1991]),
        ("1) 1950-1990: Früheres Bundesgebiet", [1991]),
        ("Bis einschl. 1990 früheres Bundesgebiet; ab 1991 Deutschland.", [1991]),
        ("Before 1992 without Berlin", [1992]),
        ("Ab 1991: Gesamtzahl einschließlich unbestimmten Geschlechts", []),
        ("Until 1950: West Germany", []),
    ],
)
def test_footnotes_that_date_a_change_of_territory(tmp_path, note, years):
    rows = "".join(f"{year},60,0.01\n" for year in range(1988, 1995))
    found = population_in([saved(tmp_path, f'year,age,q\n{rows}\n"{note}"\n')])
    assert [each.year for each in found.breaks] == years


def test_titles_or_labels_of_different_areas_are_refused(tmp_path):
    files = [deaths(tmp_path), stock(tmp_path, "", "Bayern")]
    assert "different territories, 'Bayern', 'Utopien'" in refusal(population_in, files)
    files = [
        eurostat(tmp_path, "DEMO_MAGEC", "DE_TOT", []),
        eurostat(tmp_path, "DEMO_PJAN", "DE", []),
    ]
    assert "'DE', 'DE_TOT'" in refusal(population_in, files)


def test_german_series_that_span_1990(downloads):
    names = ("genesis_12613-0003_deaths.csv", "genesis_12411-0005_from_1970.csv")
    found = population_in(locate([downloads / name for name in names]))
    assert (found.frame["year"].min(), list(found.revisions)) == (1991, [2011])
    assert rate(found.frame, "all", 1991, 0) == pytest.approx(5711 / (872095.5 + 5711 / 2))


def test_genesis_workbooks(tmp_path):
    counts = [
        ["Gestorbene: Utopien, Jahre, Geschlecht, Altersjahre"],
        ["Gestorbene (Anzahl)"],
        ["Geschlecht\nAltersjahre", 2024],
        *(["männlich"], ["unter 1 Jahr", 10, "e"], ["Insgesamt", 10, "e"]),
        *(["weiblich"], ["unter 1 Jahr", 5, "e"]),
        *(["2016 - 2017:"], ["Eine Anmerkung."]),
    ]
    lives = saved(tmp_path, "sex,year,age,exposure\nm,2024,0,100\nf,2024,0,100\n")
    found = read_population([workbook(tmp_path, {"12613-0003": counts}), lives])
    assert values(found[["sex", "deaths"]]) == [("female", 5), ("male", 10)]
    rates = [
        ["Sterbetafel (Periodensterbetafel): Utopien, Jahre,\nGeschlecht, Vollendetes Alter"],
        ["Vollendetes Alter", "Geschlecht"],
        [None, "männlich"],
        [None, "Sterbewahrscheinlichkeit [q(x)]", None, "Überlebende [l(x)]"],
        [None, "Ziffer", None, "Anzahl"],
        *(["2022/24"], ["0 Jahre", 0.004, "e", 100000, "e"], ["1 Jahr", 0.001, "e", 99600, "e"]),
    ]
    table = read_table(workbook(tmp_path, {"12621-0001": rates}).uri, "male")
    assert table.q.tolist() == [0.004, 0.001]
    assert table.basis == Basis("death", 2, 2023, "exact", select=False)


def test_genesis_in_english(tmp_path):
    text = (
        "Tabelle: 12621-0001;;\nLife table (period life table): Germany, period of years,;;\n"
        ";;Probability of death [q(x)]\n;;rate\n1991/93;;\nMale;55 years;0.009\n;65 years;0.024\n"
    )
    found = read_population(saved(tmp_path, text))
    assert values(found[CELL]) == [("male", 1991, 55, 0.009), ("male", 1991, 65, 0.024)]


def test_genesis_as_downloaded(downloads, tmp_path):
    english = read_population(downloads / "genesis_12621-0001_en.csv")
    assert (len(english), rate(english, "female", 1991, 65)) == (192, 0.0114808)
    table = load_table(downloads / "genesis_12621-0001_male_2022-24.xlsx")
    assert (table.rate(0), table.last_age, table.basis.base_year) == (0.00338118, 100, 2023)
    lives = "".join(f"{sex},2024,{age},1e6\n" for sex in "mf" for age in range(100))
    lives = saved(tmp_path, "sex,year,age,exposure\n" + lives)
    found = read_population([downloads / "genesis_12613-0003_2024.xlsx", lives])
    assert len(found.dropna()) == 200
    assert found.query("sex == 'male'")["deaths"].tolist()[:3] == [1224, 86, 61]


def test_the_statistical_report_of_destatis(tmp_path):
    def listed(area, sex, q):
        head = ["Statistik", "Gebiet", "Geschlecht", "Jahre", "Alter", "qx", "px", "lx", "dx", "Lx"]
        rows = [["Sterbetafel", area, sex, "2022/2024", x, q, 1 - q, 9, 1, 8] for x in (0, 1)]
        return [head, *rows]

    sheets = {"Titel": [["Statistischer Bericht"]], "12613-b01": [["Alter", "qx"], [0, 0.2]]}
    sheets["csv-12613-b01"] = listed("Deutschland", "männlich", 0.2)
    sheets["csv-12613-b02"] = listed("Deutschland", "weiblich", 0.1)
    sheets["csv-12613-b03"] = listed("Westdeutschland", "männlich", 0.3)
    book = workbook(tmp_path, sheets)
    assert read_population(book)["q"].tolist() == [0.1, 0.1, 0.2, 0.2]
    west = load_table(book.uri, "male", sheet="csv-12613-b03")
    assert (west.q.tolist(), west.basis.base_year) == ([0.3, 0.3], 2023)


def eurostat(folder, code, geo, rows):
    lines = ["DATAFLOW,LAST UPDATE,freq,unit,age,sex,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG"]
    for age, year, count, *flag in rows or [("1 year", 2020, 1)]:
        lines.append(
            f"ESTAT:{code}(1.0),,Annual,Number,{age},Males,{geo},{year},{count},{''.join(flag)}"
        )
    return saved(folder, "\n".join(lines), f"{code}.csv")


def test_eurostat_deaths_by_age_reached_meet_their_own_cohort(tmp_path):
    ages = ("Less than 1 year", "1 year", "Open-ended age class")
    counts = [(a, 2020, n) for a, n in zip(ages, (500, 9000, 7), strict=True)]
    counts += [(a, 2021, n, "b") for a, n in zip(ages, (990, 495, 7), strict=True)]
    lives = eurostat(tmp_path, "DEMO_PJAN", "Utopia", counts)
    dead = eurostat(tmp_path, "DEMO_MAGER", "Utopia", [(ages[0], 2020, 10), (ages[1], 2020, 5)])
    found = population_in([dead, lives])
    assert found.frame["q"].tolist() == pytest.approx([10 / 1000, 5 / 500])
    assert found.basis.age_start == -0.5 and list(found.revisions) == [2021]


def test_eurostat_population_with_labels_as_downloaded(downloads, tmp_path):
    file = downloads / "eurostat_demo_pjan_labels.csv"
    assert "holds only a population" in refusal(read_population, file, where={"geo": "Austria"})
    # The download has one year, so the deaths and the next year's count are invented.
    rest = "sex,year,age,deaths,year-end stock\nf,2023,1,10,42627\n"
    found = read_population([file, saved(tmp_path, rest)], where={"geo": "Austria"})
    assert values(found[["sex", "year", "age", "exposure"]]) == [("female", 2023, 1, 42627)]


def test_an_abridged_life_table_of_the_hmd(tmp_path):
    text = "Utopia, Life tables (period 5x1), Females\n\nYear Age mx qx ax lx dx Lx Tx ex\n"
    for age, q in (("0", 0.05), ("1-4", 0.02), ("5-9", 0.01), ("10+", 1)):
        text += f"2000 {age} 0.1 {q} 1 1 1 1 1 1\n"
    q = read_population(saved(tmp_path, text))["q"]
    assert [1 - (1 - q[a:b]).prod() for a, b in ((0, 1), (1, 5), (5, 99))] == pytest.approx(
        [0.05, 0.02, 0.01]
    )


def test_the_hmds_abridged_life_tables_as_downloaded(downloads):
    table = load_table(downloads / "hmd_USA.fltper_5x1.txt", period="2013")
    alive = np.cumprod(1 - table.q)
    assert 1 - alive[69] / alive[64] == pytest.approx(0.05757) and table.is_closed
    assert alive[65:].sum() / alive[64] + 0.5 == pytest.approx(20.71, abs=0.02)  # Its own e(65).


def test_the_rule_for_infants_gives_the_hmds_own_rates(external):
    published = pd.read_csv(external / "formats/hmd_USA.mltper_1x1.txt", sep=r"\s+", skiprows=2)
    infants = published.query("Age == '0'")
    assert infant_rate(infants["mx"], "male") == pytest.approx(infants["qx"], abs=1e-5)


SOA_CSV = """Table Name:,"Invented - Male, ALB",
Table Identity:,99999,
Content Type:,Insured Lives Mortality,

Table # ,1,
Scaling Factor:,0,
"Row, Column (if applicable)->AxisName:",Age,Duration

Row\\Column,1,2
40,0.001,0.002
41,0.0015,0.003

Table # ,2,
"Row, Column (if applicable)->AxisName:",Age,

Row\\Column,1,
42,0.004,
43,1,
"""


def test_the_csv_files_of_the_soa(tmp_path):
    table = read_table(saved(tmp_path, SOA_CSV).uri)
    assert table.for_issue_age(40).q.tolist() == [0.001, 0.002, 0.004, 1]
    assert table.basis == Basis("death", age_basis="last", select=True)
    wrong = saved(tmp_path, SOA_CSV.replace("0.003", "0.003,0.1"))
    assert "row 11: has more figures" in refusal(read_table, wrong.uri)


def test_a_csv_file_of_the_soa_equals_its_table_in_the_library(downloads):
    found, right = load_table(downloads / "soa_t428_select.csv"), load_table("soa:428")
    assert found.to_frame().equals(right.to_frame()) and found.basis == right.basis


def test_a_workbook_of_improvement_rates(tmp_path):
    def sheet(sex, f):
        return [[f"MP-2099 - {sex}"], [None, 2020, "2021+"], ["≤ 20", f, 0.01], [21, -0.003, 0.01]]

    book = workbook(tmp_path, {"Male": sheet("Male", 0.02), "Female": sheet("Female", 0.03)})
    scale = read_factors(book.uri, "female")
    assert scale.meaning == "improvement"
    assert values(scale.frame) == [
        (20, 2020, 0.03),
        (20, 2021, 0.01),
        (21, 2020, -0.003),
        (21, 2021, 0.01),
    ]


@pytest.mark.parametrize(("sex", "number"), [("male", 3606), ("female", 3605)])
def test_scale_mp_2018_equals_the_librarys(downloads, sex, number):
    found, right = read_factors(downloads / "soa_mp-2018.xlsx", sex), read_factors(f"soa:{number}")
    assert found.meaning == right.meaning and values(found.frame) == values(right.frame)


def test_a_workbook_of_pension_tables(tmp_path):
    kinds = ["Employee", "Healthy Retiree"]
    rows = [
        ["Invented-2010"],
        [None, None, None, "Teachers; Females", None, None, "Teachers; Males"],
        [None, "Age", None, *kinds, None, *kinds],
        [None, 54, None, 0.001, None, None, 0.002, None, None, "*Note: a remark"],
        [None, 55, None, 0.003, 0.004, None, 0.005, 0.006],
    ]
    book = workbook(tmp_path, {"Teachers": rows, "Safety": rows})
    choice = {"sheet": "Teachers", "columns": {"q": "Healthy Retiree"}}
    assert values(load_table(book.uri, "male", **choice).to_frame()) == [(55, 0.006)]
    assert values(load_table(book.uri, "female", **choice).to_frame()) == [(55, 0.004)]


@pytest.mark.parametrize(("sex", "number"), [("male", 3436), ("female", 3435)])
def test_pub_2010_equals_the_librarys(downloads, sex, number):
    file = downloads / "soa_pub-2010_headcount.xlsx"
    assert "sheet = " in refusal(load_table, file, sex)
    found = load_table(file, sex, sheet="PubT.H-2010", columns={"q": "Healthy Retiree"})
    assert found.to_frame().equals(load_table(f"soa:{number}").to_frame())


def test_period_tables_of_the_ssa(tmp_path):
    text = (
        "United States life table functions and actuarial functions at 2.3 percent interest\n"
        "Males\n,,,,,,,o,,,,,..,    ..    (12)\n"
        "Year,x,q(x),l(x),d(x),L(x),T(x),e(x),D(x),M(x),A(x),N(x),a(x),12a(x)\n"
        "1900,0,0.1,100000,10000,95000,4000000,40.1,100000,40000,0.4,2000000,20.5,240.5\n"
        "1900,1,0.02,90000,1800,89100,3905000,43.4,87000,30000,0.3,1900000,21.5,250.5\n"
    )
    found = read_population(saved(tmp_path, text))
    assert values(found[CELL]) == [("male", 1900, 0, 0.1), ("male", 1900, 1, 0.02)]


def test_period_tables_of_the_ssa_as_downloaded(downloads):
    file = downloads / "ssa_period_tables_male_TR2020.csv"
    found = read_population(file)
    assert (len(found), rate(found, "male", 2017, 119)) == (118 * 120, 0.895041)
    assert load_table(file, period="1900").rate(1) == 0.03814


def test_yearly_tables_of_statistik_austria(tmp_path):
    def sheet(title, groups, symbols):
        age = "Genaues Alter (am x-ten Geburtstag) in Jahren"
        words = ["Sterbe-wahr-schein-lichkeit im Alters-intervall", "Über-lebende im Alter x", None]
        figures = [f for n in range(len(groups)) for f in (0.01 * (n + 1), 100000, 7000000)]
        return [
            *([line] for line in title.split(", ")),
            [age, *(cell for group in groups for cell in (group, None, None)), age],
            [None, *words * len(groups)],
            ["x", *symbols * len(groups), "x"],
            [0, *figures, 0],
            ["Q: STATISTIK AUSTRIA. Erstellt am: 25.05.2007."],
        ]

    old = ["Männliches Geschlecht", "Weibliches Geschlecht"]
    new = ["Männer", "Frauen", "Männer und Frauen (Unisex-Tafel)"]
    sheets = {
        "1947": sheet("Sterbetafel 1947", old, ["q(x)", "l(x)", "T(x)"]),
        "2024": sheet(
            "Ausführliche Sterbetafel für Österreich, Berichtsjahr 2024", new, ["qx", "lx", "Tx"]
        ),
    }
    assert values(read_population(workbook(tmp_path, sheets))[CELL]) == [
        ("all", 2024, 0, 0.03),
        *(("female", year, 0, 0.02) for year in (1947, 2024)),
        *(("male", year, 0, 0.01) for year in (1947, 2024)),
    ]


@pytest.mark.slow
def test_yearly_tables_of_statistik_austria_as_downloaded(downloads):
    file = downloads / "statistik_austria_1947-2024.ods"
    found = population_in(locate(file))
    assert set(found.frame.query("sex == 'female'")["year"]) == set(range(1947, 2025))
    assert rate(found.frame, "female", 1947, 0) == 0.069991
    assert rate(found.frame, "male", 2023, 100) == 0.456375838926175
    assert rate(found.frame, "all", 2023, 0) == 0.00283486888731396
    assert load_table(file, "male", sheet="1948").rate(1) == 0.006842


def test_a_french_table_beside_sheets_that_repeat_its_columns(tmp_path):
    table = [["Age", "Lx", "Qx", "Ex", "Px"], [0, 1000, 0.5, 1.5, 0.5], [1, 500, 1, 0.5, 0]]
    book = workbook(tmp_path, {"Lx": [[1000], [500]], "Qx": [[0.5], [1]], "Table": table})
    assert load_table(book.uri, sheet="Table").q.tolist() == [0.5, 1]


def test_the_french_th_00_02_as_downloaded(downloads):
    file = downloads / "insee_TH00-02.xls"
    table = load_table(file, sheet="Table")
    assert table.rate([0, 1]) == pytest.approx([0.00489, 1 - 99473 / 99511]) and table.is_closed
    assert population_in(locate(file), Reading(sheet="Table")).frame["q"].tolist() == list(table.q)
