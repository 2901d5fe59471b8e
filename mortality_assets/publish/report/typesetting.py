"""Typst sets the PDF and the page's formulas. It gets all text as data, and never as markup."""

import json
import re
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from mortality_assets.errors import MethodError
from mortality_assets.publish.report.blocks import Document, Equation

_TEMPLATES = Path(__file__).parent / "templates"
#: Letters beyond these need a font of the machine's.
_BUNDLED_LETTERS = re.compile("[\x00-\u06ff\u1d00-\u2bff\ufffd]*")
_POINTS_AN_EM = 11


def _compile(template: str, data: Any, form: str, **options: Any) -> bytes:
    import typst

    source = (_TEMPLATES / template).read_bytes()
    inputs = {"data": json.dumps(data, ensure_ascii=False)}
    compiled: Any = typst.compile(source, format=form, sys_inputs=inputs, **options)  # type: ignore[call-overload]
    return bytes(compiled)


@cache
def formula_image(typeset: str) -> tuple[str, float]:
    """The formula as an SVG image, and its width in ems."""
    try:
        image = _compile("formula.typ", typeset, "svg", ignore_system_fonts=True).decode()
    except RuntimeError as error:
        raise MethodError(
            f"The formula {typeset!r} cannot be typeset: {error}. Its method must correct it."
        ) from None
    width = re.search(r'width="([\d.]+)pt"', image)
    return image, round(float(width[1]) / _POINTS_AN_EM, 2) if width else 20.0


def as_pdf(document: Document) -> bytes:
    """Set in Typst's own fonts and matplotlib's, so that every machine gives the same pages."""
    for block in document.blocks:
        if isinstance(block, Equation):
            formula_image(block.typeset)  # A faulty one is named.
    data, charts = document.as_data(), find_spec("matplotlib")
    assert charts is not None and charts.origin is not None
    fonts = Path(charts.origin).parent / "mpl-data" / "fonts" / "ttf"
    is_bundled = bool(_BUNDLED_LETTERS.fullmatch(json.dumps(data, ensure_ascii=False)))
    return _compile("report.typ", data, "pdf", font_paths=[fonts], ignore_system_fonts=is_bundled)
