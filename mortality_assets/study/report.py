"""``[report]``: what the report says besides the derivation. ``[ratios]``: tables to compare."""

from typing import Annotated, Literal

from pydantic import Field

from mortality_assets.study.base import OneOrMore, Section
from mortality_assets.study.named_table import NamedTable

LanguageCode = Literal["en", "de"]
_Name = Annotated[str, Field(min_length=1, max_length=200)]


class ReportSettings(Section):
    """No figure depends on these."""

    #: The company that the report names.
    company: _Name | None = None
    #: The authors that the report names.
    authors: OneOrMore[_Name] | None = None
    #: Plain text, under ``summary``, a chapter's or an asset's name, or a heading of its own.
    paragraphs: dict[_Name, Annotated[str, Field(max_length=20_000)]] = {}


class RatiosSettings(Section):
    #: Each under the name that the report gives it.
    tables: dict[_Name, NamedTable] = Field(min_length=1, max_length=8)
    #: Which of the study's tables is set against them.
    order: Literal[1, 2] = 1
