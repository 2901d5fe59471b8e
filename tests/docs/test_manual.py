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


def test_the_tour_in_python_prints_what_the_page_shows():
    page = "python.md"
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


EXAMPLES = {page: code for page in PAGES if (code := "\n".join(blocks(page, "python")))}
#: The pages whose code reads the stored results of dav2008t.
AFTER_A_RUN = [
    page for page, code in EXAMPLES.items() if re.search(r"\b(explain|open_dossier)\(", code)
]


@pytest.fixture
def run_example(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    shutil.copytree(ROOT / "data" / "dav2008t", tmp_path / "path" / "to" / "my-study")
    monkeypatch.chdir(tmp_path)
    return lambda page: exec(compile(EXAMPLES[page], page, "exec"), {})


@pytest.mark.slow
def test_the_examples_import_only_public_names():
    code = "\n".join(EXAMPLES.values())
    imports = re.findall(r"^from (mortality_assets\S*) import (.*)", code, re.MULTILINE)
    used = {f"{module}.{name}" for module, names in imports for name in names.split(", ")}
    assert used and not used - interface.current()


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in EXAMPLES if page not in AFTER_A_RUN])
def test_an_example_runs(page, run_example):
    run_example(page)


@pytest.mark.slow
def test_the_examples_that_read_a_run(run_example, home_of, home):
    assert AFTER_A_RUN
    shutil.copytree(home_of("dav2008t"), home)
    for page in AFTER_A_RUN:
        run_example(page)


def links_in(page):
    for target in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose_of(page)):
        file, _, heading = target.partition("#")
        yield (page.parent / file).resolve() if file else page, heading


def prose_of(page):
    return re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.DOTALL | re.MULTILINE)


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.MULTILINE)
    words = (re.sub(r"\]\(.*?\)|[^\w -]", "", heading.lower()) for heading in headings)
    return {heading.replace(" ", "-") for heading in words}


def test_links_lead_to_files_and_headings():
    pages = [ROOT / "README.md", *ROOT.glob("docs/**/*.md"), *ROOT.glob("data/*/README.md")]
    broken = [
        f"{page.name} to {file.name}#{heading}"
        for page in pages
        for file, heading in links_in(page)
        if not file.exists() or (heading and heading not in anchors_of(file))
    ]
    assert not broken


def test_the_readme_lists_every_page_and_example():
    linked = {file for file, _ in links_in(ROOT / "README.md")}
    assert not {*ROOT.glob("docs/**/*.md"), *ROOT.glob("data/*/README.md")} - linked
