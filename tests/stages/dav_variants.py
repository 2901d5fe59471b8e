"""Variants of the DAV 2008 T study, for the tests of the table and its margins."""

import shutil
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from mortality_assets.derivation.derive import derive
from tests.support import ROOT

SECTIONS = {
    "experience": 'file = "insured.csv"',
    "graduation": 'method = "whittaker-henderson"\nages = [15, 75]\norder = 3\nsmoothing = 0.5',
    "population": 'file = "population.csv"\ngraduation = { method = "none" }',
    "splice": "insured_ages = { male = [21, 71], female = [18, 72] }",
    "tail": 'method = "kannisto"\nsupport = [80, 90]',
    "checks.table_fits_other_ages": 'reason = "The insured are thin above 75."',
}
ONLY_POPULATION = dict.fromkeys(
    ["experience", "graduation", "splice", "checks.table_fits_other_ages"]
)


def simulated_population(last_age=100, **columns):
    """Simulated rates at every age, the same for both sexes."""
    ages = np.arange(last_age + 1)
    odds = 1.5e-5 * np.exp(0.108 * ages)
    frame = pd.DataFrame({"age": ages, "q": 1 - np.exp(-4e-4 - odds / (1 + odds)), **columns})
    return pd.concat([frame.assign(sex=sex) for sex in ("male", "female")], ignore_index=True)


def write_variant(parent, top="", files=None, **sections):
    """Sections replace those above; None removes one. ``top`` holds top-level keys."""
    folder = Path(tempfile.mkdtemp(dir=parent, prefix="study"))
    for name in ("insured.csv", "population.csv"):
        shutil.copy(ROOT / "data" / "dav2008t" / name, folder)
    for name, frame in (files or {}).items():
        frame.to_csv(folder / f"{name}.csv", index=False)
    usual = {"risk": '"death"', "periods": '["2001-2004"]', "decimals": "6"}
    lines = [f"{key} = {value}" for key, value in usual.items() if f"{key} =" not in top]
    lines += [top]
    lines += [
        f"[{name}]\n{keys}" for name, keys in (SECTIONS | sections).items() if keys is not None
    ]
    (folder / "study.toml").write_text("\n".join(lines), encoding="utf-8")
    return folder


def variant(parent, top="", files=None, **sections):
    return derive(write_variant(parent, top, files, **sections))


def by_age(study, asset, sex="male", column="q"):
    return study.frame(asset, sex).set_index("age")[column]


def failed(study, asset, sex="male", period=None):
    """The message of each check that fails, and is not accepted."""
    findings = study.findings(asset, sex, period).values()
    return {f.check: f.message for f in findings if not (f.passed or f.accepted)}
