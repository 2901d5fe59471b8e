"""The curve that precedes the tail: insured rates, population rates, or both joined."""

import pandas as pd

from mortality_assets.methods.curve import as_curve
from mortality_assets.methods.splice import closest_insured_ages, splice
from mortality_assets.stages.contract import Given, settings_of
from mortality_assets.study.settings import Settings
from mortality_assets.study.splice import SpliceSettings

#: The asset behind each source of a rate.
ASSET_OF = {"insured": "graduated_rates", "population": "population_curve", "tail": "tail"}


def body_needs(settings: Settings) -> list[str]:
    present = {
        "graduated_rates": settings.experience,
        "population_curve": settings.population,
        settings_of("splice"): settings.splice,
    }
    return [asset for asset, section in present.items() if section is not None]


def splice_settings(given: Given) -> SpliceSettings:
    if settings_of("splice") in given:
        return given.settings("splice", SpliceSettings)
    return SpliceSettings()


def joined_curve(given: Given) -> pd.DataFrame:
    """``age``, ``q`` and ``source``, from whichever curves the stage was given."""
    population = given.frame("population_curve") if "population_curve" in given else None
    if "graduated_rates" not in given:
        return as_curve(population, "population curve").reset_index().assign(source="population")
    insured, chosen = given.frame("graduated_rates"), splice_settings(given)
    if chosen.insured_ages != "closest":
        return splice(insured, population, chosen.insured_ages).to_frame()
    ages = None if population is None else closest_insured_ages(insured, population, chosen.search)
    return splice(insured, population, ages).to_frame()


def with_tail(body: pd.DataFrame, tail: pd.DataFrame) -> pd.DataFrame:
    """The curve up to the tail's first age, then the tail."""
    before = body[body["age"] < tail["age"].min()]
    return pd.concat([before, tail[["age", "q"]].assign(source="tail")], ignore_index=True)
