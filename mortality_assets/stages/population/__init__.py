"""The population's data, for the period and by year."""

from mortality_assets.errors import InputError
from mortality_assets.stages.contract import Asset
from mortality_assets.stages.population import abridged, population_data, population_history
from mortality_assets.study.settings import Settings


def declare(settings: Settings) -> list[Asset]:
    population = settings.population
    if population is None:
        return []
    if not (population.file or population.table):
        raise InputError(
            '[population] has no data. Add file = "population.csv" or table = "soa:1501".'
        )
    history = population_history.source(population)
    if population.file and population.abridged:
        return [abridged.source(population), abridged.population_data, history]
    return [population_data.source(population), history]
