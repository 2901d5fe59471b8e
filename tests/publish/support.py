"""An invented study, and ways to store it and to tamper with its release."""

import io
import json
import math
import uuid
import zipfile
from pathlib import Path

from mortality_assets.derivation.planner import plan
from mortality_assets.derivation.store import Store
from mortality_assets.derivation.stored import perform_from_store
from mortality_assets.derivation.study import open_study
from mortality_assets.derivation.task import recorded
from mortality_assets.publish import assets
from mortality_assets.publish.release.manifest import sha256, sums
from tests.support import edit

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
    study = open_study(folder, home, assets.declare)
    store, run = Store(home, study.key), str(uuid.uuid4())
    planned = plan(study, store)
    for node, task in planned.tasks.items():
        if node.asset in ("report", "exports") and not documents:
            continue
        if task.given is None:
            perform_from_store(task, study.graph, store)
        assert task.error is None, task.error
        if not task.blocked:
            store.save(recorded(task, study.graph, study.key, run))
    return store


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
