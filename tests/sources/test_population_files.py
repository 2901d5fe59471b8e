"""Statistical offices' layouts, first with invented figures and then as downloaded."""

import math

import pytest

from mortality_assets.files import locate
from mortality_assets.sources.aggregates import read_deliveries
from mortality_assets.sources.population import population_in
from mortality_assets.study.reading import Reading
from tests.sources.forms import refusal, saved, values, workbook

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def cell(population, sex, year, age):
    (row,) = population.frame.query("sex == @sex and year == @year and age == @age").itertuples()
    return row


def hmd(folder, subject, rows):
    title = f"Utopia, {subject}, \tLast modified: 01 Jan 2020;  Methods Protocol: v6 (2017)\n\n"
    header = "  Year          Age             Female            Male           Total\n"
    return saved(folder, title + header + rows, subject[:8] + ".txt")


def test_hmd_deaths_with_exposure(tmp_path):
    files = [
        hmd(tmp_path, "Deaths (period 1x1)", "2000 0 1.25 5.00 6.25\n2000 1 0 . .\n2000 2+ 9 9 18"),
        hmd(tmp_path, "Exposure to risk (period 1x1)", "2000 0 100.00 2.00 102.00\n2000 1 0 1 1"),
    ]
    found = population_in(files)
    assert cell(found, "female", 2000, 0).deaths == 1.25
    assert cell(found, "male", 2000, 0).q == pytest.approx(0.917915, abs=5e-7)
    assert math.isnan(cell(found, "female", 2000, 1).q)
    assert (found.frame["age"].max(), found.left_out) == (1, {"open age": 1})
    assert "holds only deaths" in refusal(population_in, files[:1])


def test_hmd_stock_around_a_change_of_territory(tmp_path):
    deaths = hmd(tmp_path, "Deaths (period 1x1)", "1958 0 1 1 2\n1959 0 1 1 2\n")
    counts = zip(("1958", "1959-", "1959+", "1960"), (100, 110, 200, 220), strict=True)
    stock = hmd(
        tmp_path, "Population size (1-year)", "".join(f"{y} 0 {n} {n} .\n" for y, n in counts)
    )
    found = population_in([deaths, stock])
    assert [cell(found, "male", year, 0).exposure for year in (1958, 1959)] == [105, 210]
    assert cell(found, "male", 1958, 0).q == pytest.approx(1 / 105.5)


def test_hmd_rates_are_central_and_cohort_files_are_refused(tmp_path):
    found = population_in([hmd(tmp_path, "Death rates (period 1x1)", "2000 99 0.500 1.500 .\n")])
    assert cell(found, "male", 2000, 99).q == pytest.approx(1 - math.exp(-1.5))
    cohort = hmd(tmp_path, "Death rates (cohort 1x1)", "1900 0 0.1 0.1 0.1\n")
    assert "birth years" in refusal(population_in, [cohort])


FOOT = '__________\n"Ab 2011: eine\n\nAnmerkung."\n© Amt, 2021\nStand: 05.02.2021 / 11:46:13'
GENESIS_DEATHS = """GENESIS-Tabelle: 12613-0004
Gestorbene: Utopien, Jahre, Nationalität, Geschlecht,;;;;;
Gestorbene (Anzahl);;;;;
;;männlich;männlich;weiblich;weiblich
;;Deutsche;Insgesamt;Deutsche;Insgesamt
2020;unter 1 Jahr;7;10;-;-
2020;1-Jährige;1;2;.;.
2020;2 Jahre und mehr;50;60;50;60
2020;Alter unbekannt;-;-;-;-
2020;Insgesamt;58;72;50;60
"""
GENESIS_STOCK = """Tabelle: 12411-0006
Bevölkerung: Utopien, Stichtag, Altersjahre;;;;
;männlich;;weiblich;
31.12.2019;;;;
unter 1 Jahr;990;e;800;e
1-Jährige;500;e;500;e
31.12.2020;;;;
unter 1 Jahr;1000;e;900;p
1-Jährige;500;e;500;e
"""


def test_genesis_deaths_with_year_end_stock(tmp_path):
    deaths = saved(tmp_path, (GENESIS_DEATHS + FOOT).encode("cp1252"), "a.csv")
    files = [deaths, saved(tmp_path, GENESIS_STOCK + FOOT, "b.csv")]
    found = population_in(files)
    assert cell(found, "male", 2020, 0).q == pytest.approx(10 / 1000)
    assert cell(found, "female", 2020, 0).q == 0
    assert found.frame.query("sex == 'female'")["age"].tolist() == [0]


def test_genesis_life_table_where_a_dash_is_no_rate(tmp_path):
    text = (
        "Tabelle: 12621-0001;;\nGeschlecht, Vollendetes Alter;;\n"
        ";;Sterbewahrscheinlichkeit [q(x)];Gestorbene [d(x)]\n;;Ziffer;Anzahl\n1998/00;;\n"
        "männlich;0 Jahre;0,005;500\n;1 Jahr;-;-\nweiblich;0 Jahre;0,004;400\n;1 Jahr;0,001;99\n"
    )
    frame = population_in([saved(tmp_path, text + FOOT)]).frame
    assert values(frame[["sex", "year", "last_year", "age", "q"]]) == [
        ("female", 1998, 2000, 0, 0.004),
        ("female", 1998, 2000, 1, 0.001),
        ("male", 1998, 2000, 0, 0.005),
    ]
    assert frame["deaths"].isna().all()


def test_genesis_flat_files_old_and_new(tmp_path):
    old = (
        "Statistik_Code;Zeit;1_Merkmal_Label;1_Auspraegung_Code;1_Auspraegung_Label;"
        "BEVSTD__Bevoelkerungsstand__Anzahl\n"
        "12411;31.12.2019;Altersjahre;ALT001;1-Jährige;99\n"
        "12411;31.12.2020;Altersjahre;ALT001;1-Jährige;100\n"
        "12411;31.12.2020;Altersjahre;;Insgesamt;5000\n"
    )
    new = (
        "statistics_code;time;1_variable_label;1_variable_attribute_code;"
        "1_variable_attribute_label;value;value_variable_label\n"
        "12613;2020;Altersjahre;ALT001;1-Jährige;1;Gestorbene\n"
    )
    found = population_in([saved(tmp_path, old, "a.csv"), saved(tmp_path, new, "b.csv")])
    assert cell(found, "all", 2020, 1).q == pytest.approx(0.01)


def test_destatis_workbook(tmp_path):
    def sheet(sex, q):
        head = [
            ["Sterbetafel 2018/2020"],
            [sex],
            ["Vollendetes", None, "Sterbe-"],
            ["x", None, "q x"],
        ]
        return [*head, [0, ".", q], [1, "Eine Fußnote"]]

    sheets = {"Titelseite": [["Sterbetafeln"]], "Ostdeutschland männlich": sheet("Männlich", 0.3)}
    sheets |= {f"Deutschland {s}": sheet(s, q) for s, q in (("männlich", 0.2), ("weiblich", 0.1))}
    book = workbook(tmp_path, sheets)
    assert population_in([book]).frame["q"].tolist() == [0.1, 0.2]
    east = population_in([book], Reading(sheet="Ostdeutschland männlich"))
    assert cell(east, "male", 2018, 0).q == 0.3


def test_eurostat_deaths_with_population_on_1_january(tmp_path):
    deaths = (
        "freq,unit,sex,age,geo\\TIME_PERIOD\t2019 \t2020 \n"
        "A,NR,M,Y_LT1,XA\t: \t10 p\nA,NR,M,Y1,XA\t1 \t: c\nA,NR,M,Y_OPEN,XA\t5 \t5 \n"
        "A,NR,M,TOTAL,XA\t6 \t15 \nA,NR,M,UNK,XA\t0 \t0 \nA,NR,M,Y_LT1,XB\t3 \t3 \n"
    )
    stock = "DATAFLOW,LAST UPDATE,freq,unit,age,sex,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG\n" + "".join(
        f"ESTAT:DEMO_PJAN(1.0),01/02/24 23:00:00,A,NR,Y_LT1,M,XA,{year},{count},e\n"
        for year, count in ((2020, 990), (2021, 1000))
    )
    files = [saved(tmp_path, deaths, "estat_demo_magec.tsv"), saved(tmp_path, stock)]
    assert 'where = { geo = "XA" }' in refusal(population_in, files)
    found = population_in(files, Reading(where={"geo": "XA"}))
    assert values(found.frame[["sex", "year", "age", "q"]]) == [
        ("male", 2020, 0, pytest.approx(0.01))
    ]
    assert "does not say what it counts" in refusal(population_in, [saved(tmp_path, deaths)])


def test_eurostat_life_table(tmp_path):
    text = (
        "indic_de,sex,age,geo\\time\t2020 \nLIFEXP,F,Y1,XA\t82.5 \nPROBDEATH,F,Y1,XA\t0.0002 ep\n"
        "PROBDEATH,F,Y_GE85,XA\t1.0 \n"
    )
    assert population_in([saved(tmp_path, text)]).frame["q"].tolist() == [0.0002]


def test_some_years_as_rates_and_others_as_counts(tmp_path):
    rates = saved(tmp_path, "year,age,q\n2019,0,0.2\n", "a.csv")
    counts = saved(tmp_path, "year,age,deaths,exposure\n2020,0,5,2\n", "b.csv")
    assert population_in([rates, counts]).frame["q"].round(6).tolist() == [0.2, 0.917915]


def test_years_across_and_an_ambiguous_population(tmp_path):
    found = population_in([saved(tmp_path, "sex,age,2019,2020\nm,0,0.2,0.1\n")])
    assert found.frame["q"].tolist() == [0.2, 0.1]
    file = saved(tmp_path, "sex,age,deaths,population\nm,0,1,100\n")
    assert "exposure = " in refusal(population_in, [file])
    initial = population_in([file], Reading(columns={"exposure": "population"}), "initial")
    assert values(initial.frame[["q", "population", "exposure"]]) == [
        (pytest.approx(0.01), 100, 99.5)
    ]


@pytest.mark.parametrize(
    ("names", "rows", "where", "right"),
    [
        (["destatis_*"], 202, ("female", 2018, 0), {"q": 0.0028918714104175353}),
        (["*all_columns*"], 202, ("female", 2022, 100), {"q": 0.37225504}),
        (["*_q_1991*"], 6266, ("female", 1991, 1), {"q": 0.00053658}),
        (["hmd_USA*"], 550, ("male", 1937, 109), {"q": 0.48885}),
        (["*Mx*"], 21239, ("female", 1956, 0), {"q": -math.expm1(-0.036081)}),
        (
            ["*Deaths*", "*Exposures*"],
            21450,
            ("male", 1956, 0),
            {"deaths": 18895.46, "exposure": 414755.12},
        ),
        (["*12613*", "*0006*"], 1275, ("all", 2015, 0), {"deaths": 2405, "exposure": 730570}),
        (["*12613*", "*flat*"], 1785, ("all", 2000, 0), {"deaths": 3362, "exposure": 768888.5}),
    ],
)
def test_files_as_downloaded(external, names, rows, where, right):
    found = population_in(locate([external / "formats" / name for name in names]))
    assert len(found.frame) == rows
    assert {name: getattr(cell(found, *where), name) for name in right} == right


def test_hmd_agrees_with_itself_and_serves_as_aggregates(external):
    found = read_deliveries([external / "formats" / f"*{n}*" for n in ("Deaths", "Exposures")])
    rates = population_in(locate(external / "formats" / "*Mx*")).frame
    both = found.frame.query("age < 95").merge(rates[["sex", "year", "age", "q"]])
    assert (found.exposure_kind, len(both)) == ("central", 2 * 65 * 95)
    q = 1 - math.e ** -(both["deaths"] / both["exposure"])
    assert (q - both["q"]).abs().max() < 2e-5
