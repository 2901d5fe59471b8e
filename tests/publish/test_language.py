import io
import re
from string import Formatter

import openpyxl
import pytest

from mortality_assets import load_table
from mortality_assets.message import say
from mortality_assets.publish import translations
from mortality_assets.publish.audit import open_dossier
from mortality_assets.publish.exports import workbook
from mortality_assets.publish.language import Language, catalogue
from mortality_assets.publish.report.outline import outline
from mortality_assets.publish.report.page import as_html
from mortality_assets.publish.writing import export
from mortality_assets.study.examples import examples
from tests.publish.support import FIXTURE, Page

#: The examples' own names of columns and groups, which no catalogue can know.
USERS_WORDS = {"occupation", "manual", "office"}


def test_every_message_has_its_german():
    assert len(translations.messages()) > 1000
    assert translations.missing() == {}, "python -m mortality_assets.publish.translations"
    assert translations.unused() == []


def test_a_translation_keeps_the_figures_and_their_digits():
    def fields(template):
        return {(name, form) for _, name, form, _ in Formatter().parse(template) if name}

    assert [key for key, text in catalogue("de").items() if fields(key) != fields(text)] == []


def test_numbers_dates_and_our_labels_are_german_and_other_text_stays():
    words = Language("de")
    reserve = say(
        "{figure}: from {before:,.0f} to {after:,.0f}",
        figure="annuity at 45 from 65",
        before=1234567.0,
        after=2000.0,
    )
    assert words(reserve) == "Rente 45, ab 65: von 1.234.567 auf 2.000"
    assert words(say("{share:.1%} by {cause}", share=0.125, cause="v1.2, tail")) == (
        "12,5 % durch v1.2, tail"
    )
    assert words(say("Segment {name}", name="2024-12-31")) == "Segment 31.12.2024"
    assert not words.missing
    assert words(say("Nobody has said this.")) == "Nobody has said this."
    assert words.missing == {"Nobody has said this."}


def test_an_unknown_language_is_refused(mortality, tmp_path):
    outcome = mortality("report", FIXTURE, "--language", "fr", "--out", tmp_path / "r.html")
    assert outcome.status == 2 and "'fr'" in outcome.err and not list(tmp_path.glob("r.*"))


@pytest.mark.slow
@pytest.mark.parametrize("name", list(examples()))
def test_an_example_is_told_whole_and_all_in_german(name, home_of, monkeypatch, no_drawing):
    charts = no_drawing
    monkeypatch.setattr(workbook, "to_workbook", lambda *_: b"")
    dossier = open_dossier(name, home=home_of(name))
    words = Language("de")
    german = Page(as_html(outline(dossier, words))).text
    workbook.workbook(dossier, words=words)
    assert words.missing <= USERS_WORDS
    assert not re.search(r"\b0\.\d{6}\b", german.partition("Anhang: Einstellungen")[0])
    assert "Alter" in {chart.x_label for chart in charts}

    charts.clear()
    english = Page(as_html(outline(dossier, Language()))).text
    for dump in ("is not installed", "Key figures", "units per year", "Further results", " nan"):
        assert dump not in english
    for sentence in TOLD[name]:
        assert sentence in english
    if name == "dav2008t":
        assert "Women's rates in per cent of men's" in [own.title for own in charts]
    if name == "swiss-annuitants":
        (chart,) = (own for own in charts if own.title == "The table by source")
        (insured,) = (own for own in chart.series if own.label == "Insured")
        assert list(insured.y.dropna().index) == list(range(65, 73))
    if name == "portfolio":
        assert "308.77" not in english
        assert [own.title for own in charts].count("First-order rates") == 1  # the unisex chart


TOLD = {
    "dav2008t": ["The margins raise the rates by 34 %"],
    "swiss-annuitants": ["The insured curve serves ages 65–72", "Ages 15–64, 73–125 have no data"],
    "us-annuity": [
        "The margins lower the rates",
        "covers the longevity stress for 0 of 3 model points",
        "a year over the next 20 years",
        "The generation table, Men, an extract",
        "Trend: the yearly fall in ln q, Women, an extract",
    ],
    "portfolio": ["hold 12,215 cases", "holds 4,801 deaths", "holds 2,862 deaths", "χ² = 46.58"],
    "pension-fund": [
        "The first-order pension basis",
        "need a first-order reserve of",
        "One-year probabilities q, segment incidence",
    ],
}


@pytest.mark.slow
def test_the_german_report_has_the_professions_words(mortality, released, tmp_path):
    assert mortality("report", released, "--language", "de", "--out", tmp_path).status == 0
    html = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert '<html lang="de">' in html
    for word in (
        "Rechnungsgrundlagen 2. Ordnung",
        "rohe Sterbewahrscheinlichkeit",
        "Ausgleich",
        "Schwankungszuschlag",
        "Irrtumszuschlag",
        "Generationentafel",
        "Third differences suit a smooth curve.",
    ):
        assert word in Page(html).text
    assert any(">0,01<" in image and ">Männer<" in image for image in Page(html).images())


@pytest.mark.slow
def test_a_german_workbook_reads_back_as_the_same_table(released, tmp_path):
    dossier = open_dossier(released)
    (file,) = export(dossier, tmp_path / "tafel.xlsx", language="de")
    book = openpyxl.load_workbook(io.BytesIO(file.read_bytes()), read_only=True)
    assert book.sheetnames[0] == "Übersicht" and "Befunde" in book.sheetnames
    assert list(book["Tafel 1. Ordnung"].values)[3][:3] == ("Geschlecht", "Alter", "q")
    stored = dossier.by_sex("first_order_table")["female"]
    table = load_table(file, "female")
    assert table.q.tolist() == stored.frame["q"].tolist() and table.basis.order == 1
    cohorts = load_table(file, "female", kind="generation", order=2).cohort(1950)
    rows = dossier.by_sex("generation_table")["female"].frame.query("birth_year == 1950")
    assert cohorts.q.tolist() == rows["q_second_order"].tolist()
