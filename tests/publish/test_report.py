import csv
import hashlib
import io
import re
import shutil
import zipfile
from contextlib import closing
from dataclasses import replace
from html import unescape
from xml.etree import ElementTree

import openpyxl
import pypdfium2
import pytest
from pymort import MortXML

from mortality_assets.publish.audit import open_dossier, release
from mortality_assets.publish.report.page import report
from mortality_assets.publish.writing import export, write_report
from tests.publish.support import Page, browser_page, invent, members_of, refresh
from tests.support import append, edit, published

MARKUP = "<script>alert(1)</script><img src=x onerror=alert(1)>{{7*7}}"
FORMULA = "=1+HYPERLINK(1)"
TYPST = '#panic("x") $a_b$ *b* // @c <d> \\u{41} -5'
OUTDATED = [
    "the code of tail changed",
    "the code of impact changed",
    "[margins] of study.toml changed for male",
]
FILE = "=cmd<b>&.csv"
OWN_WORDS = f"""
[report]
company = "Müller & Söhne <AG>"
authors = ["A. #Author"]
paragraphs."The data" = "Our own word on the data."
paragraphs.summary = '{TYPST}'
paragraphs."Our own chapter" = "{MARKUP}\\n\\nIts second paragraph."
"""


@pytest.fixture(scope="module")
def html(released):
    return members_of(released)["report.html"].decode()


def test_it_follows_a_published_derivation(html, built):
    first_page, _, rest = html.partition("<hr>")
    assert re.findall(r"<h4>(.*)</h4>", unescape(first_page)) == [
        "What is this table?",
        "On what basis?",
        "Is the table in force still safe?",
        "Do the new table's margins suffice?",
        "What changed, and why?",
        "What does it cost?",
        "What needs a decision?",
    ]
    for fact in ("Tariff 2016", "base year 2014", "against the table of 2010–2012"):
        assert fact in Page(first_page).text
    body, _, appendix = rest.partition("<hr>")
    chapters = re.findall(r"<h2 .*><span>\d+</span>(.*)</h2>", body)
    assert chapters[:4] == [
        "The table",
        "The data",
        "The second-order table",
        "The first-order table",
    ]
    assert "Third differences suit" in body and 'class="equation"' in body
    sha256 = hashlib.sha256((built.folder / "insured.csv").read_bytes()).hexdigest()
    for fact in (sha256, "smoothing = 2", "chi_square_test"):
        assert fact in appendix
    assert sha256 not in body and "leap_day" not in html


def test_it_is_self_contained(html):
    page = Page(html)
    assert not page.tags & {"script", "link", "iframe", "object"}
    assert len(page.values("src")) > 20
    assert all(source.startswith("data:image/") for source in page.values("src"))
    assert {link.removeprefix("#") for link in page.values("href")} <= set(page.values("id"))


@pytest.mark.slow
def test_it_prints_the_published_dav_rates(dav):
    text = Page(report(open_dossier("dav2008t", "male", home=dav))).text
    for row in published("dav2008t_table").query("sex == 'male'").itertuples(index=False):
        assert re.search(rf" {row.age} {row[-2]:.6f} {row[-1]:.6f} ", text)


@pytest.mark.slow
def test_a_stale_report_says_so(mortality, study, tmp_path, no_drawing):
    edit(study / "study.toml", "error = 0.1", "error = 0.2")
    outcome = mortality("report", study, "--sex", "male", "--out", tmp_path / "r.html")
    text = Page((tmp_path / "r.html").read_text(encoding="utf-8")).text
    assert outcome.status == 0 and "not up to date" in outcome.err
    assert "Not up to date" in text and "[margins] of study.toml changed" in text
    dossier = replace(open_dossier(study, "male"), outdated=OUTDATED)
    german = Page(report(dossier, "de")).text
    assert "[margins] in study.toml wurde geändert" in german and german.count("Der Code des") == 1


@pytest.mark.slow
def test_every_version_of_a_file_behind_a_joint_margin_is_listed(study, home, no_drawing):
    file = study / "insured.csv"
    hashes = [hashlib.sha256(file.read_bytes()).hexdigest()]
    edit(file, "female,2014,80,20000", "female,2014,80,2000000")
    hashes.append(hashlib.sha256(file.read_bytes()).hexdigest())
    edit(study / "study.toml", '"2010-2012", ', "")
    store = refresh(study, home, documents=True)

    page = store.load(store.node("report", "male", "2013-2015")).files["report.html"].decode()
    book = store.load(store.node("exports", "male", "2013-2015")).files["tables.xlsx"]
    listed = str(list(openpyxl.load_workbook(io.BytesIO(book))["input_files"].values))
    assert all(own in page and own in listed for own in hashes)


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    """A study whose name, reasons, labels and file name try to be more than text."""
    root = tmp_path_factory.mktemp("hostile")
    folder = invent(root / "study")
    header, *rows = (folder / "insured.csv").read_text().splitlines()
    labelled = [f"{row},{MARKUP if n % 2 else FORMULA}" for n, row in enumerate(rows)]
    (folder / FILE).write_text("\n".join([f"{header},product", *labelled]))
    toml = folder / "study.toml"
    edit(toml, '"2010-2012", ', "")
    edit(toml, '"Invented annuitants"', f'"{FORMULA}{MARKUP}\\u001b[2J"\nsexes = ["male"]')
    edit(toml, '"insured.csv"', f'"{FILE}"\nby = "product"')
    edit(toml, "Third differences suit a smooth curve.", MARKUP)
    edit(toml, "Ten per cent for the risk of error.", FORMULA)
    point = f'[[impact.model_points]]\nname = "{FORMULA}<script>"\nproduct = "annuity"\nage = 65'
    edit(toml, "[tail]", f'[in_force]\ntable = "soa:34060"\n\n{point}\n\n[tail]')
    append(folder, OWN_WORDS)
    refresh(folder, root / "home", documents=True)
    return folder, root / "home"


def test_users_text_is_no_markup_in_the_report(hostile):
    _, home = hostile
    page = Page((home / "published/study/2013-2015/male/report.html").read_text(encoding="utf-8"))
    assert not page.tags & {"script"} and not page.values("onerror")
    assert page.text.count(MARKUP) >= 4 and FILE in page.text
    assert "The data Our own word on the data." in page.text
    assert TYPST in page.text and "Müller & Söhne <AG>" in page.text
    for picture in map(ElementTree.fromstring, page.images()):
        assert not [node for node in picture.iter() if node.tag.endswith(("script", "img"))]


def test_users_text_is_no_formula_in_a_workbook(hostile):
    content = (hostile[1] / "published/study/2013-2015/male/tables.xlsx").read_bytes()
    book = openpyxl.load_workbook(io.BytesIO(content))
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {FORMULA, MARKUP, FILE} <= {cell.value for cell in cells}
    with zipfile.ZipFile(io.BytesIO(content)) as parts:
        assert not any(b"<f>" in parts.read(name) for name in parts.namelist())


def test_users_text_is_no_formula_in_csv_and_no_path_in_a_release(hostile, tmp_path):
    folder, home = hostile
    members = members_of(release(folder, f"../{MARKUP}", tmp_path, home=home).path)
    assert len(list(tmp_path.iterdir())) == 1
    assert all(re.fullmatch(r"(\w[\w.-]*/)*\w[\w.-]*", name) for name in members)
    assert "script" not in Page(members["report.html"].decode()).tags
    exported = export(open_dossier(folder, home=home), tmp_path / "csv", "csv")
    texts = [path.read_text(encoding="utf-8") for path in exported]
    texts += [data.decode() for name, data in members.items() if name.endswith(".csv")]
    cells = {cell for text in texts for row in csv.reader(io.StringIO(text)) for cell in row}
    assert {f"'{FORMULA}", f"'{FILE}"} <= cells
    assert not [cell for cell in cells if cell.startswith(("=", "+", "@"))]


@pytest.mark.filterwarnings("ignore:The inplace keyword")  # in pymort
def test_users_text_stays_text_in_xtbml_and_on_the_terminal(hostile, mortality):
    folder, home = hostile
    file = home / "published/study/2013-2015/male/first_order_table_male.xml"
    assert MARKUP in MortXML(file.read_text()).ContentClassification.TableName
    told = mortality("explain", folder, "tail", "--age", 100, "--home", home).out
    assert MARKUP in told and "\x1b" not in told


@pytest.mark.slow
def test_the_refresh_follows_a_new_reason(hostile, tmp_path):
    folder = shutil.copytree(hostile[0], tmp_path / "study")
    home = shutil.copytree(hostile[1], tmp_path / "copy")
    edit(folder / "study.toml", f'reason = "{FORMULA}"', 'reason = "As the board decided."')
    store = refresh(folder, home, documents=True)
    assert b"As the board decided." in store.load(store.node("report")).files["report.html"]
    assert len(store.history(store.node("report"))) == 2


@pytest.mark.slow
def test_a_browser_shows_it_on_a_phone_and_prints_it(html):
    with browser_page() as page:
        page.set_content(html)
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        for width, media in ((360, "screen"), (680, "print")):  # A4 less its margins
            page.set_viewport_size({"width": width, "height": 800})
            page.emulate_media(media=media)
            assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.pdf().startswith(b"%PDF")


def pages_of(pdf):
    with closing(pypdfium2.PdfDocument(pdf)) as document:
        return [" ".join(page.get_textpage().get_text_bounded().split()) for page in document]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("language", "appendix", "rate"),
    [("en", "Appendix: tables", "0.001301"), ("de", "Anhang: Tabellen", "0,001301")],
)
def test_the_dav_pdf_is_short_and_its_contents_name_the_pages(
    dav, tmp_path, language, appendix, rate
):
    pages = pages_of(write_report(open_dossier("dav2008t", home=dav), tmp_path / "r.pdf", language))
    (start,) = (n for n, text in enumerate(pages, 1) if text.startswith(f"A {appendix}"))
    assert start - 1 <= 10
    assert re.search(rf"{appendix}[ .\u2060]*{start}\b", pages[1])
    assert f"1 / {len(pages)}" in pages[0] and "34" in pages[0]
    assert rate in "".join(pages[1:3])


@pytest.mark.slow
def test_users_text_is_no_markup_in_the_pdf(hostile, tmp_path):
    folder, home = hostile
    pages = pages_of(write_report(open_dossier(folder, home=home), tmp_path / "r.pdf"))
    for text in (TYPST, FORMULA, "Müller & Söhne <AG>", "A. #Author"):
        assert text in pages[0]
    assert "Our own chapter" in pages[1] and "Its second paragraph." in " ".join(pages)
