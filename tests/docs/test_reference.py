"""The reference pages and the JSON Schema say what the code does."""

import codecs
import json
import re
import tomllib

import pytest
from jsonschema import Draft7Validator

from mortality_assets.cli.reference.__main__ import pages
from mortality_assets.cli.reference.checks import checks_page
from mortality_assets.cli.reference.schema import study_schema
from mortality_assets.cli.reference.settings import settings_page
from mortality_assets.stages.chain import declare
from mortality_assets.study.load import load_study
from tests.support import ROOT

STUDIES = sorted(ROOT.glob("data/**/study.toml"))
HEAD = 'risk = "death"\nperiods = ["2020"]\n'


@pytest.fixture(scope="module")
def validator():
    schema = study_schema()
    Draft7Validator.check_schema(schema)
    return Draft7Validator(schema)


def as_an_editor_reads(text):
    return json.loads(json.dumps(tomllib.loads(text), default=str))


def faults(validator, document):
    return [error.json_path for error in validator.iter_errors(document)]


def test_the_pages_are_up_to_date():
    for name, text in pages().items():
        committed = (ROOT / "docs" / "reference" / name).read_text(encoding="utf-8")
        assert committed == text, "Run: python -m mortality_assets.cli.reference docs/reference"


def test_every_key_has_a_meaning():
    without = re.findall(r"^\| `(\w+)` .*\|  \|$", settings_page(), re.MULTILINE)
    assert not without, "Write a #: comment above each of these fields"


def test_a_row_has_the_type_the_default_and_the_comment():
    assert "| `final_age` | whole number | `121` | The age at which q = 1. |" in settings_page()
    assert "| `order` | `whittaker-henderson` | whole number | `3` |" in settings_page()
    assert "| `no_age_gaps` | No age is missing" in checks_page()


def test_the_checks_of_the_bundled_studies_are_listed_with_their_limits():
    studies = [load_study(file.parent).settings_for("male") for file in STUDIES]
    checks = [check for own in studies for asset in declare(own) for check in asset.checks]
    used = {(check.name, check.default.limit) for check in checks}
    rows = re.findall(r"^\| `(\w+)`.*\|(.*)\|$", checks_page(), re.MULTILINE)
    listed = {
        (name, float(limit))
        for name, defaults in rows
        for limit in re.findall(r"limit ([\d.]+)", defaults) or [0]
    }
    assert len(used) > 50 and not used - listed


@pytest.mark.parametrize("file", STUDIES, ids=lambda file: file.parent.name)
def test_the_bundled_studies_fit_the_schema(validator, file):
    assert not faults(validator, as_an_editor_reads(file.read_text(encoding="utf-8")))


def test_the_settings_in_the_manual_fit_the_schema(validator):
    shown = [
        (page.name, {"risk": "death", "periods": ["2020"]} | as_an_editor_reads(block))
        for page in ROOT.glob("docs/**/*.md")
        if page.name != "plug-ins.md"
        for block in re.findall(r"^```toml\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)
    ]
    assert len(shown) > 20
    assert not [(name, found) for name, keys in shown if (found := faults(validator, keys))]


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("decimals = 6", "decimal = 6"),
        ("final_age = { male = 110, female = 115 }", "final_age = { male = 110, women = 115 }"),
        ("final_age = { male = 110 }", "final_age = { male = 1100 }"),
        ('graduation.method = "beard"', 'graduation.method = "baerd"'),
        ('graduation = { method = "gm", r = 2 }', 'graduation = { method = "spline", r = 2 }'),
        ('tail.male = { method = "cap" }', "tail.male = { max_q = 0.5 }"),
        ("experience.year_weights = { 2020 = 0 }", "experience.year_weights = { covid = 0 }"),
        ('in_force = "soa:1"', "in_force = 1"),
        ("splice.insured_ages = [20, 70]", "splice.insured_ages = [20, 70, 80]"),
        ("segments.a = { tail = false }", "segments.a = { tail = true }"),
        ("segments.a.margins.error = 0.1", 'segments.a.periods = ["2020"]'),
        ('checks.thin_data.severity = "off"', 'checks.thin_data.severity = "never"'),
    ],
)
def test_the_schema_tells_right_from_wrong(validator, right, wrong):
    assert not faults(validator, as_an_editor_reads(HEAD + right))
    assert faults(validator, as_an_editor_reads(HEAD + wrong))


def test_the_schema_has_the_methods_of_other_packages(plugin, validator):
    document = as_an_editor_reads(HEAD + 'tail.method = "straight-force"')
    assert faults(validator, document)
    assert not faults(Draft7Validator(study_schema()), document)
    assert "straight-force" not in settings_page()


@pytest.mark.parametrize(("mark", "end"), [(b"", b"\n"), (codecs.BOM_UTF8, b"\r\n")])
def test_the_command_names_the_schema_once_and_keeps_the_study(mortality, example, mark, end):
    file = example("dav2008t") / "study.toml"
    text = file.read_bytes().replace(b"\n", end)
    file.write_bytes(mark + text)
    before = load_study(file.parent).document
    for _ in range(2):
        assert mortality("schema", file.parent).status == 0
    assert file.read_bytes() == mark + b"#:schema ./study.schema.json" + end + text
    assert load_study(file.parent).document == before
    assert json.loads(file.with_name("study.schema.json").read_text()) == mortality("schema").json()


def test_the_command_refuses_a_folder_without_a_study(mortality, tmp_path):
    outcome = mortality("schema", tmp_path)
    assert outcome.status == 2 and "has no study.toml" in outcome.err
    assert not list(tmp_path.iterdir())
