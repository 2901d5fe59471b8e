"""The report as one HTML page, which loads nothing and runs nothing."""

from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from mortality_assets.publish.chart_cache import as_uri
from mortality_assets.publish.dossier import Dossier
from mortality_assets.publish.language import Language
from mortality_assets.publish.report.blocks import Document
from mortality_assets.publish.report.outline import outline
from mortality_assets.publish.report.typesetting import formula_image


def _address(image: str) -> str:
    return as_uri(image) if image.startswith("<") else image


@cache
def _template() -> Template:
    environment = Environment(
        loader=PackageLoader("mortality_assets.publish.report", "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"uri": _address, "typeset": formula_image}
    return environment.get_template("report.html")


def as_html(document: Document, script: str = "") -> str:
    """``script`` is the address of the one script that the page may run."""
    return _template().render(**document.as_data(), script=script)


def report(dossier: Dossier, language: str | None = None) -> str:
    """In the study's own language, unless another is given."""
    return as_html(outline(dossier, Language(language or dossier.language)))
