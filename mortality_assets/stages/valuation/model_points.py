"""From ``[impact]`` to model points and stresses."""

from collections import Counter
from dataclasses import replace

from mortality_assets.methods.valuation.model_points import ModelPoint, default_model_points
from mortality_assets.methods.valuation.stress import SOLVENCY_II, Stress
from mortality_assets.model.partition import Period, Risk
from mortality_assets.model.tables import GenerationTable, Table
from mortality_assets.study.valuation import ImpactSettings, StressSettings

_USUAL_STRESSES = {"death": ("mortality", "catastrophe"), "survival": ("longevity",)}


def valuation_year(settings: ImpactSettings, period: Period) -> int:
    return settings.year or period.last + 1


def as_valued(settings: ImpactSettings, table: Table) -> Table:
    return table.closed() if settings.close else table


def model_points(settings: ImpactSettings, risk: Risk, table: Table, year: int) -> list[ModelPoint]:
    """The listed points, or the usual ones fitted to the table: each with a name of its own."""
    if settings.model_points:
        points = [
            ModelPoint(
                **listed.model_dump(exclude={"reason", "name", "birth_year"}),
                birth_year=listed.birth_year or year - listed.age,
                name=listed.name or "",
            )
            for listed in settings.model_points
        ]
    else:
        points = [
            replace(point, birth_year=_nearest_birth_year(table, year - point.age))
            for point in default_model_points(risk, as_valued(settings, table))
        ]
    named: dict[str, ModelPoint] = {}
    seen: Counter[str] = Counter()
    for point in points:
        name = point.label
        while name in named:
            seen[point.label] += 1
            name = f"{point.label} ({seen[point.label] + 1})"
        named[name] = replace(point, name=name)
    return list(named.values())


def _nearest_birth_year(table: Table, wanted: int) -> int:
    if isinstance(table, GenerationTable):
        return int(min(max(wanted, table.birth_years[0]), table.birth_years[-1]))
    return wanted


def stresses(settings: ImpactSettings, risk: Risk) -> dict[str, Stress]:
    if settings.stresses is None:
        return {name: SOLVENCY_II[name] for name in _USUAL_STRESSES[risk]}
    # The order of keys is no part of the settings' version, so it must not reach the result.
    return {name: _stress(settings.stresses[name]) for name in sorted(settings.stresses)}


def _stress(settings: StressSettings) -> Stress:
    if settings.relative is not None:
        return Stress.relative(settings.relative, settings.years)
    return Stress.absolute(settings.absolute or 0.0, settings.years or 1)
