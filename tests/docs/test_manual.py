"""The manual's code runs, on public names, and its links lead somewhere."""

import doctest
import re
import shutil
import tomllib

import pytest

from mortality_assets.study.valuation import DecrementsSettings, ImpactSettings, UnisexSettings
from tests.compatibility import interface
from tests.support import ROOT

PAGES = sorted(page.name for page in (ROOT / "docs").glob("*.md"))


def blocks(page, language):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", ["tutorial.md", "using-tables.md"])
def test_the_code_runs_and_prints_what_the_page_shows(page):
    session = doctest.DocTestParser().get_doctest(
        "\n".join(blocks(page, "pycon")), {}, page, page, 0
    )
    flags = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS
    failed, attempted = doctest.DocTestRunner(verbose=False, optionflags=flags).run(session)
    assert attempted and not failed


def test_the_settings_on_the_page_are_valid():
    shown = tomllib.loads("\n".join(blocks("using-tables.md", "toml")))
    assert ImpactSettings(**shown["impact"]).stresses["pandemic"].absolute[60] == 0.002
    assert UnisexSettings(**shown["unisex"]).at_age == 40
    assert DecrementsSettings(**shown["decrements"]).tables["lapse"].table == "lapses"


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")])
def test_the_examples_run_on_public_names(page, tmp_path, monkeypatch, mortality):
    code = "\n".join(blocks(page, "python"))
    imports = re.findall(r"^from (mortality_assets\S*) import (.*)", code, re.MULTILINE)
    used = {f"{module}.{name}" for module, names in imports for name in names.split(", ")}
    assert used and used <= interface.listed()
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    if re.search(r"\b(explain|open_dossier)\(", code):
        for study in sorted(set(re.findall(r'"(dav2008t|us-annuity)"', code))):
            assert mortality("run", study).status == 0
    exec(code, {})


def test_links_lead_to_files():
    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("data/*/README.md")]
    targets = [
        page.parent / target
        for page in pages
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    ]
    assert targets and not [target for target in targets if not target.exists()]
