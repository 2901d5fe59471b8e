"""An invented study, and ways to store it and to tamper with its release."""

import base64
import io
import json
import math
import shutil
import zipfile
from contextlib import contextmanager
from html.parser import HTMLParser
from pathlib import Path
from typing import NamedTuple

import pytest

from mortality_assets.derivation.store import Store
from mortality_assets.publish import assets
from mortality_assets.publish.release.manifest import sha256, sums
from mortality_assets.study.examples import find_study
from mortality_assets.study.load import study_key
from tests.support import edit, require, store_study

FIXTURE = Path(__file__).parent / "releases" / "format-1.zip"
STUDY = """\
name = "Invented annuitants"
risk = "survival"
periods = ["2010-2012", "2013-2015"]
final_age = 110
decimals = 6

[experience]
file = "insured.csv"

[graduation]
method = "whittaker-henderson"
ages = [60, 85]
order = 3
smoothing = 2.0
reason = "Third differences suit a smooth curve."

[population]
file = "population.csv"
graduation = { method = "none" }

[splice]
insured_ages = [62, 84]

[tail]
method = "kannisto"
support = [86, 94]
from_age = 95

[trend]
method = "log-linear"
years = 10

[margins]
fluctuation = { level = 0.95, lives = 100000, ages = [60, 85], sexes = "together" }
error = 0.1
reason = "Ten per cent for the risk of error."

[generations]
birth_years = [1938, 1954]
"""


class Built(NamedTuple):
    folder: Path
    home: Path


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

    def images(self):
        sources = (own for own in self.values("src") if own.startswith("data:"))
        return [base64.b64decode(own.partition(",")[2]).decode() for own in sources]


@contextmanager
def browser_page():
    playwright = pytest.importorskip("playwright.sync_api")
    chromium = require(shutil.which("chromium"), "chromium")
    with (
        playwright.sync_playwright() as driver,
        driver.chromium.launch(executable_path=chromium) as browser,
    ):
        yield browser.new_page()


def contents_of(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def _rate(sex, age, year):
    level = 0.007 if sex == "male" else 0.0045
    return level * math.exp(0.1 * (age - 60) - 0.015 * (year - 2010))


def invent(folder):
    """Gompertz rates with a trend and a ripple. No figure describes real people."""
    folder.mkdir(parents=True)
    insured, population = ["sex,year,age,exposure,deaths"], ["sex,year,age,q,population"]
    for sex in ("male", "female"):
        for year in range(2000, 2016):
            for age in range(55, 97):
                q = _rate(sex, age, year)
                population.append(f"{sex},{year},{age},{q:.6f},100000")
                if year >= 2010 and 60 <= age <= 85:
                    deaths = round(20_000 * q * (0.97 + 0.04 * math.sin(age * year)))
                    insured.append(f"{sex},{year},{age},20000,{deaths}")
    (folder / "insured.csv").write_text("\n".join(insured) + "\n")
    (folder / "population.csv").write_text("\n".join(population) + "\n")
    (folder / "study.toml").write_text(STUDY)
    return folder


def calibrate_instead(folder):
    old = STUDY[STUDY.index("[graduation]") : STUDY.index("[population]")]
    edit(folder / "study.toml", old, '[calibration]\nmethod = "factor"\ntable = "soa:34060"\n\n')


def refresh(folder, home, documents=False):
    """Store what ``mortality run`` would, without Dagster and by default without documents."""
    store_study(folder, home, assets.declare, leave_out=() if documents else assets.DOCUMENTS)
    return Store(home, study_key(find_study(folder)))


def members_of(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def write_zip(path, members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    path.write_bytes(stream.getvalue())
    return path


def rehashed(members, **changes):
    """The members under a manifest that fits them, as a careful forger would leave it."""
    manifest = json.loads(members["manifest.json"]) | changes
    manifest["files"] = {name: sha256(members[name]) for name in manifest["files"]}
    content = json.dumps(manifest).encode()
    return members | {"manifest.json": content, "SHA256SUMS": sums(manifest["files"], content)}
