import base64
import csv
import hashlib
import io
import re
import shutil
import zipfile
from html.parser import HTMLParser
from xml.etree import ElementTree

import openpyxl
import pytest
from pymort import MortXML

from mortality_assets.publish.audit import open_dossier, release
from mortality_assets.publish.report.page import report
from mortality_assets.publish.writing import export
from tests.publish.support import invent, members_of, refresh
from tests.support import edit, published, require

MARKUP = "<script>alert(1)</script><img src=x onerror=alert(1)>{{7*7}}"
FORMULA = "=1+HYPERLINK(1)"
FILE = "=cmd<b>&.csv"


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.texts = set(), [], []
        self.feed(html)
        self.text = " ".join(" ".join(self.texts).split())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.texts.append(data)

    def values(self, name):
        return [value for own, value in self.attributes if own == name]


@pytest.fixture(scope="module")
def html(released):
    return members_of(released)["report.html"].decode()


def test_it_follows_a_published_derivation(html, built):
    headings = re.findall(r"<h2><span>\d+</span>(.*)</h2>", html)
    assert headings == [
        "Data and reconciliation",
        "The second-order table",
        "Trend",
        "Margins",
        "The tables",
        "Impact",
        "Change since the previous period",
        "Lineage",
        "Appendix: figures by age",
    ]
    page = Page(html)
    sha256 = hashlib.sha256((built.folder / "insured.csv").read_bytes()).hexdigest()
    facts = "Tariff 2016", "Third differences suit", "smoothing 2", "chi square test", "base year"
    for fact in (*facts, sha256, "against that of 2010-2012"):
        assert fact in page.text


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
        assert re.search(rf" {row.age} \w+ {row[-2]:.6f} {row[-1]:.6f} ", text)


@pytest.mark.slow
def test_a_stale_report_says_so(mortality, study, tmp_path):
    edit(study / "study.toml", "error = 0.1", "error = 0.2")
    outcome = mortality("report", study, "--sex", "male", "--out", tmp_path / "r.html")
    text = Page((tmp_path / "r.html").read_text(encoding="utf-8")).text
    assert outcome.status == 0 and "not up to date" in outcome.err
    assert "Not up to date" in text and "[margins] of study.toml changed" in text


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
    refresh(folder, root / "home", documents=True)
    return folder, root / "home"


def test_users_text_is_no_markup_in_the_report(hostile):
    _, home = hostile
    page = Page((home / "published/study/2013-2015/male/report.html").read_text(encoding="utf-8"))
    assert not page.tags & {"script"} and not page.values("onerror")
    assert page.text.count(MARKUP) >= 4 and FILE in page.text
    for source in page.values("src"):
        picture = ElementTree.fromstring(base64.b64decode(source.partition(",")[2]))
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
def test_a_browser_shows_and_prints_it(html):
    playwright = pytest.importorskip("playwright.sync_api")
    chromium = shutil.which("chromium")
    require(chromium, "chromium")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium)
        page = browser.new_page(viewport={"width": 680, "height": 900})  # A4 less its margins
        page.emulate_media(media="print")
        page.set_content(html)
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        assert page.evaluate("document.documentElement.scrollWidth") <= 680
        assert page.pdf().startswith(b"%PDF")
        browser.close()
