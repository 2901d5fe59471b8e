"""All sections of a study, as they apply to one sex."""

from typing import Any, Self

from pydantic import Field, model_validator

from mortality_assets.study.base import Section
from mortality_assets.study.base_table import BaseTableSettings
from mortality_assets.study.calibration import CalibrationSettings
from mortality_assets.study.candidates import CandidatesSettings
from mortality_assets.study.checks import CheckSettings
from mortality_assets.study.experience import ExperienceSettings
from mortality_assets.study.generations import AgeShiftSettings, GenerationsSettings
from mortality_assets.study.graduation import GraduationSettings
from mortality_assets.study.margins import MarginsSettings
from mortality_assets.study.monitoring import (
    ActualExpectedSettings,
    InForceSettings,
    SelectSettings,
)
from mortality_assets.study.population import PopulationSettings
from mortality_assets.study.splice import SpliceSettings
from mortality_assets.study.table import TableSettings
from mortality_assets.study.tail import TailSettings
from mortality_assets.study.trend import BacktestSettings, TrendSettings
from mortality_assets.study.valuation import DecrementsSettings, ImpactSettings, UnisexSettings


def _default(**keys: str) -> Any:
    return Field(default_factory=lambda: keys, validate_default=True)


class Settings(TableSettings):
    """The sections stand in the order of the derivation."""

    name: str | None = None
    experience: ExperienceSettings | None = None
    graduation: GraduationSettings | None = None
    calibration: CalibrationSettings | None = None
    population: PopulationSettings | None = None
    base_table: BaseTableSettings | None = None
    splice: SpliceSettings | None = None
    tail: TailSettings | None = None
    candidates: CandidatesSettings | None = None
    trend: TrendSettings = _default(method="none")
    backtest: BacktestSettings | None = None
    margins: MarginsSettings = _default()
    generations: GenerationsSettings = _default()
    age_shift: AgeShiftSettings | None = None
    select: SelectSettings | None = None
    unisex: UnisexSettings | None = None
    decrements: DecrementsSettings | None = None
    in_force: InForceSettings | None = None
    actual_expected: ActualExpectedSettings = _default()
    impact: ImpactSettings = _default()
    checks: dict[str, CheckSettings] = {}

    @model_validator(mode="before")
    @classmethod
    def _decrement_follows_experience(cls, keys: Any) -> Any:
        """Either place may name the decrement."""
        experience = keys.get("experience") if isinstance(keys, dict) else None
        if not isinstance(experience, dict):
            return keys
        named = [table["decrement"] for table in (keys, experience) if "decrement" in table]
        if not named:
            return keys
        if named[0] != named[-1]:
            raise ValueError("'decrement' differs from the one in [experience]. Remove one")
        return keys | {"decrement": named[0], "experience": experience | {"decrement": named[0]}}

    @model_validator(mode="after")
    def _sections_fit_together(self) -> Self:
        if not (self.experience or self.population or self.base_table):
            raise ValueError(
                "the study has no data. Add [experience], [population] or [base_table]"
            )
        if self.graduation and self.calibration:
            raise ValueError("[graduation] and [calibration] both give the curve. Remove one")
        if self.experience and not (self.graduation or self.calibration or self.base_table):
            raise ValueError(
                '[experience] needs a [graduation] (method = "none" keeps the raw rates) '
                "or a [calibration]"
            )
        for name in ("graduation", "calibration"):
            if getattr(self, name) and not self.experience:
                raise ValueError(
                    f"[{name}] needs [experience]. To graduate population rates, "
                    "set 'graduation' in [population]"
                )
        return self

    def sections(self) -> dict[str, Section]:
        """The sections that the study has, by name. ``table`` holds the top-level keys."""
        top = TableSettings(**{key: getattr(self, key) for key in TableSettings.model_fields})
        present = {name: value for name, value in self if isinstance(value, Section)}
        return {"table": top} | present
