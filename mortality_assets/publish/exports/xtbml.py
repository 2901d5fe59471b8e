"""XTbML, laid out as in the Society of Actuaries' table library."""

from collections.abc import Iterable, Iterator
from html import escape
from typing import NamedTuple

import numpy as np

from mortality_assets.model.arrays import Floats
from mortality_assets.model.tables import GenerationTable, PeriodTable, SelectTable, Table
from mortality_assets.publish.exports.frames import stated
from mortality_assets.publish.wording import decimal
from mortality_assets.text import printable

_DECREMENTS = {"lapse": (5, "Termination Voluntary"), "disability": (80, "Claim Incidence")}


class _Axis(NamedTuple):
    name: str
    first: int
    size: int


def to_xtbml(table: Table, description: str = "", comments: str = "", provider: str = "") -> bytes:
    """The table with its basis and every digit of its rates.

    The file is ASCII and leaves no heading empty, so that any reader takes it.
    """
    name = table.name.strip() or "Unnamed table"
    description = description.strip() or name
    notes = " ".join([f"Basis: {table.basis.describe()}.", comments]).strip()
    code, content = _content_type(table)
    lines = [
        '<?xml version="1.0" encoding="utf-8"?>',
        "<XTbML>",
        "  <ContentClassification>",
        "    <TableIdentity>0</TableIdentity>",
        "    <ProviderDomain>unknown</ProviderDomain>",
        f"    <ProviderName>{_text(provider.strip() or 'mortality-assets')}</ProviderName>",
        f"    <TableReference>{_text(description)}</TableReference>",
        f'    <ContentType tc="{code}">{content}</ContentType>',
        f"    <TableName>{_text(name)}</TableName>",
        f"    <TableDescription>{_text(description)}</TableDescription>",
        f"    <Comments>{_text(notes)}</Comments>",
        *(f"    <KeyWord>{_text(w)}</KeyWord>" for w in (_keyword(table), *stated(table.basis))),
        "  </ContentClassification>",
    ]
    for axes, rates in _parts(table):
        lines += _table(description, axes, rates)
    return "\n".join([*lines, "</XTbML>", ""]).encode("ascii", "xmlcharrefreplace")


def _text(text: str) -> str:
    return escape(printable(text), quote=False)


def _content_type(table: Table) -> tuple[int, str]:
    if table.basis.decrement in _DECREMENTS:
        return _DECREMENTS[table.basis.decrement]
    return (
        (3, "Generational Mortality") if isinstance(table, GenerationTable) else (57, "Life Table")
    )


def _keyword(table: Table) -> str:
    if isinstance(table, GenerationTable):
        return "Generational"
    return "Select" if isinstance(table, SelectTable) else "Aggregate"


def _parts(table: Table) -> list[tuple[list[_Axis], Floats]]:
    if isinstance(table, PeriodTable):
        return [([_Axis("Age", table.first_age, len(table.q))], table.q)]
    if isinstance(table, SelectTable):
        # XTbML goes by the age at issue, and counts the first policy year as duration 1.
        issue_ages = _Axis("Age", table.first_issue_age, table.select.shape[1])
        durations = _Axis("Duration", 1, table.select_period)
        return [([issue_ages, durations], table.select.T), *_parts(table.ultimate)]
    # XTbML goes by the calendar year, so each cohort is a diagonal.
    cohorts, ages = table.q.shape
    by_year = np.full((ages, cohorts + ages - 1), np.nan)
    for row in range(ages):
        by_year[row, row : row + cohorts] = table.q[:, row]
    years = _Axis("Year", table.first_birth_year + table.first_age, by_year.shape[1])
    return [([_Axis("Age", table.first_age, ages), years], by_year)]


def _table(description: str, axes: list[_Axis], rates: Floats) -> Iterator[str]:
    yield "  <Table>"
    yield "    <MetaData>"
    yield "      <ScalingFactor>0</ScalingFactor>"
    yield '      <DataType tc="2">Floating Point</DataType>'
    yield '      <Nation tc="0">Unknown</Nation>'
    yield f"      <TableDescription>{_text(description)}</TableDescription>"
    for axis in axes:
        yield from _definition(axis)
    yield "    </MetaData>"
    yield "    <Values>"
    if len(axes) == 1:
        yield from _values(axes[0].first, rates.tolist(), indent=6)
    else:
        for age, row in enumerate(rates.tolist(), axes[0].first):
            yield f'      <Axis t="{age}">'
            yield from _values(axes[1].first, row, indent=8)
            yield "      </Axis>"
    yield "    </Values>"
    yield "  </Table>"


def _definition(axis: _Axis) -> list[str]:
    code, scale = (3, "Age") if axis.name == "Age" else (2, "Ordinal Date")
    return [
        f'      <AxisDef id="{axis.name}">',
        f'        <ScaleType tc="{code}">{scale}</ScaleType>',
        f"        <AxisName>{axis.name}</AxisName>",
        f"        <MinScaleValue>{axis.first}</MinScaleValue>",
        f"        <MaxScaleValue>{axis.first + axis.size - 1}</MaxScaleValue>",
        "        <Increment>1</Increment>",
        "      </AxisDef>",
    ]


def _values(first: int, rates: Iterable[float], indent: int) -> Iterator[str]:
    margin = " " * indent
    yield f"{margin}<Axis>"
    for position, q in enumerate(rates, first):
        yield f'{margin}  <Y t="{position}">{decimal(q)}</Y>'
    yield f"{margin}</Axis>"
