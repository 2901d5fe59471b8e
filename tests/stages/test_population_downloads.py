"""Published files through a study and through ``mortality value``."""

import json

import pytest

from mortality_assets.derivation.derive import derive
from mortality_assets.errors import InputError

PUB = {"sheet": "PubT.H-2010", "columns.q": "Healthy Retiree"}


def study(folder, text):
    (folder / "study.toml").write_text(f'name = "A"\nrisk = "survival"\n{text}', encoding="utf-8")
    return derive(folder)


def lines(keys):
    return "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items())


@pytest.mark.parametrize(
    ("name", "sex", "period", "keys", "age", "q"),
    [
        ("genesis_12621-0001_en.csv", "male", "1991-1993", {}, 65, 0.02397051),
        ("genesis_12621-0001_male_2022-24.xlsx", "male", "2022-2024", {}, 1, 0.00025354),
        ("hmd_USA.fltper_5x1.txt", "female", "1933", {}, 0, 0.05224),
        ("insee_TH00-02.xls", "male", "2000-2002", {"sheet": "Table"}, 0, 0.00489),
        ("soa_pub-2010_headcount.xlsx", "male", "2010", PUB, 55, 0.00295),
        ("ssa_period_tables_male_TR2020.csv", "male", "2017", {}, 106, 0.474659),
        pytest.param(
            *("statistik_austria_1947-2024.ods", "female", "1949", {"sheet": "1949"}, 1, 0.006447),
            marks=pytest.mark.slow,
        ),
    ],
)
def test_a_download_as_a_population_and_as_a_table_to_value(
    external, tmp_path, mortality, name, sex, period, keys, age, q
):
    file = str(external / "downloads" / name)
    head = lines({"periods": [period], "sexes": [sex]})
    derivation = study(tmp_path, f"{head}[population]\n{lines({'file': file} | keys)}")
    assert derivation.frame("population_data", sex, None).set_index("age")["q"][age] == q
    if name.endswith("_en.csv"):  # It has three ages only.
        return
    flags = [flag for key, value in keys.items() for flag in ("--set", f"{key}={value}")]
    flags += ["--period", period] if name.startswith(("hmd", "ssa")) else []
    cover = ["--product", "term", "--age", age, "--term", 1, "--interest", 0, "--sum", 1]
    done = mortality("value", file, "--sex", sex, *cover, *flags, "--json")
    assert done.json()["present_value"] == pytest.approx(q)


def test_the_soas_files_as_a_base_table_and_its_scale(external, tmp_path):
    def cohort(table, scale):
        text = 'periods = ["2010"]\nsexes = ["male"]\nfinal_age = 105\n'
        text += (
            f"[base_table]\n{lines({'table': table})}[generations]\nbirth_years = [1960, 1960]\n"
        )
        text += f"[trend]\n{lines({'method': 'given', 'table': scale})}"
        return study(tmp_path, text).frame("generation_table", "male", None)

    files = (str(external / "downloads" / n) for n in ("soa_t428_select.csv", "soa_mp-2018.xlsx"))
    assert cohort(*files).equals(cohort("soa:428", "soa:3606"))


def test_german_series_that_span_1990_give_a_trend_from_1991(external, tmp_path):
    names = ("genesis_12613-0003_deaths.csv", "genesis_12411-0005_from_1970.csv")
    text = f"[population]\n{lines({'file': [str(external / 'downloads' / n) for n in names]})}"
    derivation = study(tmp_path, f'periods = ["2019"]\n{text}[trend]\nmethod = "log-linear"\n')
    assert derivation.result("population_history", "all", None).figures["first_year"] == 1991
    finding = derivation.findings("population_history", "all", None)["series_unbroken"]
    assert not finding.passed and "Bis 1989: Früheres Bundesgebiet" in finding.message
    assert derivation.findings("population_data", "all", None)["files_used"].passed
    with pytest.raises(InputError, match="different territories"):
        study(tmp_path, f'periods = ["1985"]\n{text}').frame("population_data", "all", None)


def test_a_scale_that_writes_falls_as_negative_numbers_lowers_the_rates(tmp_path):
    text = 'periods = ["2006"]\n[base_table]\ntable = { male = "soa:1439" }\n'
    text += (
        '[trend]\nmethod = "given"\ntable = "soa:1443"\n[generations]\nbirth_years = [1980, 1980]'
    )
    cohort = study(tmp_path, text).frame("generation_table", "male", None).set_index("age")
    assert round(cohort["q_second_order"][65], 5) == 0.00761


def test_a_portfolios_bands_give_a_table_as_the_refusal_advises(tmp_path):
    rows = "".join(f"m,{x}-{x + 4},{5 * 2 ** (x // 10)},50000\n" for x in range(40, 80, 5))
    (tmp_path / "a.csv").write_text("sex,age,deaths,exposure\n" + rows)
    with pytest.raises(InputError, match=r"name the file in \[population\]"):
        text = 'periods = ["2020"]\n[experience]\nfile = "a.csv"\n[graduation]\nmethod = "none"'
        study(tmp_path, text).frame("experience", "male", None)
    text = 'periods = ["2020"]\n[population]\nfile = "a.csv"\nexposure = "initial"'
    found = study(tmp_path, text).frame("population_data", "male", None)
    assert (found["q"] * found["population"])[:5].sum() == pytest.approx(80, rel=1e-4)
