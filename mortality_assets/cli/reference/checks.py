"""The reference page of the checks."""

import pkgutil
from collections.abc import Iterator
from importlib import import_module

from mortality_assets import stages
from mortality_assets.cli.reference.markdown import page, table
from mortality_assets.stages.asset import Asset, Check, Rule

#: The packages of ``stages`` in the order of the derivation, with the page that explains each.
_CHAPTERS = {
    "": ("Files and bases", "start"),
    "experience": ("Experience", "exposure"),
    "population": ("Population", "published-tables"),
    "graduation": ("Graduation", "graduation"),
    "calibration": ("Calibration", "graduation"),
    "table": ("The finished table", "splice-and-tail"),
    "margins": ("Margins", "margins"),
    "projection": ("Trend and generations", "trend"),
    "monitoring": ("Actual against expected", "actual-against-expected"),
    "valuation": ("Values", "using-tables"),
    "segments": ("Segments", "segments"),
    "pension": ("Pensions", "pensions"),
    "portfolio": ("The portfolio", "using-tables"),
}
_INTRODUCTION = """\
A study has the checks that belong to its sections. [`[checks.NAME]`](../start.md#checks) sets
a check's `severity`, `limit` and `ages`, and accepts its warning with a `reason`. Unless its row
says otherwise, a check warns, looks at all ages and has the limit 0. A check is listed once, but
may stand on several assets."""
#: Defaults that a stage sets only once it knows the study.
_BY_STUDY = {"values_move_from_previous": "limit 0.1 for death risk, limit 0.02 for survival risk"}


def _checks_in(value: object) -> Iterator[Check]:
    if isinstance(value, Check):
        yield value
    elif isinstance(value, Asset):
        yield from value.checks
    elif isinstance(value, tuple | list):
        for item in value:
            yield from _checks_in(item)


def all_checks() -> list[tuple[str, Check]]:
    """Every check that a module of ``stages`` declares, with the package that it is written in."""
    prefix, found = f"{stages.__name__}.", {}
    for module in pkgutil.walk_packages(stages.__path__, prefix):
        for check in _checks_in(list(vars(import_module(module.name)).values())):
            source = getattr(check.test, "function", check.test).__module__
            package = source.removeprefix(prefix).rpartition(".")[0]
            found[package, check.name, str(check.description), check.default] = package, check
    return [found[key] for key in sorted(found)]


def _defaults(rule: Rule) -> str:
    parts = [
        rule.severity * (rule.severity != Rule().severity),
        f"limit {rule.limit:g}" * (rule.limit != Rule().limit),
        f"ages {rule.ages[0]}–{rule.ages[1]}" * (rule.ages != Rule().ages),
    ]
    return ", ".join(filter(None, parts))


def checks_page() -> str:
    rows: dict[str, list[list[str]]] = {package: [] for package in _CHAPTERS}
    for package, check in sorted(all_checks(), key=lambda pair: list(rows).index(pair[0])):
        defaults = _BY_STUDY.get(check.name) or _defaults(check.default)
        row = [f"`{check.name}`", check.description, defaults]
        if not any(row in listed for listed in rows.values()):
            rows[package].append(row)
    blocks = [_INTRODUCTION]
    for package, (title, explained_in) in _CHAPTERS.items():
        listed = table(["check", "what holds if it passes", "defaults"], rows[package])
        blocks += [f"## [{title}](../{explained_in}.md)", listed]
    return page("Checks", blocks)
