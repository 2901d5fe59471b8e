"""The tutorial and the page on using tables show what the code really gives."""

import doctest
import re
import tomllib

import pytest

from mortality_assets.study.valuation import DecrementsSettings, ImpactSettings, UnisexSettings
from tests.support import ROOT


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
