"""The publications that every refresh leaves ready."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from mortality_assets.derivation.graph import needs_of
from mortality_assets.publish import documents
from mortality_assets.publish.change.hybrid import PORTFOLIO, ROOTS, VALUATION
from mortality_assets.publish.change.publication import CHANGE
from mortality_assets.stages.contract import Asset, Need, Publication

#: They are made from a dossier, and so are no part of one.
DOCUMENTS = ("report", "exports")
_GROUP = "publications"
_FILE = {"file": "The name of a document in this partition's folder"}


def _closure(assets: Mapping[str, Asset], names: Iterable[str]) -> list[Need]:
    """These assets and all behind them: of every sex, where a stage reads every sex."""
    every_sex = {name: False for name in names if name in assets}
    for name in reversed(list(assets)):
        if name in every_sex:
            for need in needs_of(assets[name]):
                if not need.previous:
                    shared = need.all_sexes or every_sex[name]
                    every_sex[need.asset] = every_sex.get(need.asset, False) or shared
    return [Need(name, all_sexes=every_sex[name]) for name in assets if name in every_sex]


def declare(assets: Mapping[str, Asset]) -> list[Publication]:
    """The publications for one sex, given that sex's sources and stages in their order."""
    compared = _closure(assets, [*ROOTS, *VALUATION, PORTFOLIO])
    everything = _closure(assets, assets)
    change = [replace(CHANGE, needs=[*compared, *(n._replace(previous=True) for n in compared)])]
    if "first_order_table" in assets:
        everything.append(Need(CHANGE.name))
    else:
        change.clear()
    return [
        *change,
        Publication(
            name="report",
            group=_GROUP,
            description="The derivation as one HTML page. `mortality report` writes "
            "the same for all sexes together.",
            columns=_FILE,
            needs=everything,
            compute=documents.report,
        ),
        Publication(
            name="exports",
            group=_GROUP,
            description="A workbook with a sheet for each stage, and every table as CSV and XTbML. "
            "`mortality export` also writes Parquet and German CSV.",
            columns=_FILE,
            needs=everything,
            compute=documents.exports,
        ),
    ]
