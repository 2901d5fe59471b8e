"""All sections of a study, as they apply to one sex."""

from typing import Any, Self

from pydantic import Field, ModelWrapValidatorHandler, model_validator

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
    DurationTableSettings,
    InForceSettings,
    SelectSettings,
)
from mortality_assets.study.pension import PensionSettings
from mortality_assets.study.population import PopulationSettings
from mortality_assets.study.portfolio import PortfolioSettings
from mortality_assets.study.report import LanguageCode, RatiosSettings, ReportSettings
from mortality_assets.study.segment_keys import segment_keys
from mortality_assets.study.segments import SegmentationSettings, SegmentSettings, segment_key
from mortality_assets.study.splice import SpliceSettings
from mortality_assets.study.table import TableSettings
from mortality_assets.study.tail import TailSettings
from mortality_assets.study.trend import BacktestSettings, SimulationSettings, TrendSettings
from mortality_assets.study.valuation import DecrementsSettings, ImpactSettings, UnisexSettings

_OF_A_DERIVED_TABLE = (
    *("splice", "tail", "candidates", "trend", "backtest", "margins", "generations", "age_shift"),
    *("select", "unisex", "decrements", "impact", "ratios", "simulation"),
    *("segments", "pension", "portfolio"),
)


def _default(**keys: str) -> Any:
    return Field(default_factory=lambda: keys, validate_default=True)


class Settings(TableSettings):
    """The sections stand in the order of the derivation."""

    name: str | None = None
    #: Of the report and the workbook.
    language: LanguageCode = "en"
    report: ReportSettings | None = None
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
    duration_table: DurationTableSettings | None = None
    unisex: UnisexSettings | None = None
    decrements: DecrementsSettings | None = None
    in_force: InForceSettings | None = None
    actual_expected: ActualExpectedSettings = _default()
    impact: ImpactSettings = _default()
    simulation: SimulationSettings | None = None
    ratios: RatiosSettings | None = None
    segmentation: SegmentationSettings | None = None
    segments: dict[str, "SettingsOfSegment"] = {}
    pension: PensionSettings | None = None
    portfolio: PortfolioSettings | None = None
    #: Other packages' stages, each with its own keys.
    stages: dict[str, dict[str, Any]] = {}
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
        is_review = not self.derives_table and (self.in_force or self.duration_table)
        has_curve = self.graduation or self.calibration or self.base_table
        if self.experience and not (has_curve or is_review):
            raise ValueError(
                '[experience] needs a [graduation] (method = "none" keeps the raw rates) '
                "or a [calibration], or else [in_force], to review a table without deriving one"
            )
        for name in _OF_A_DERIVED_TABLE if is_review else ():
            if name in self.model_fields_set:
                raise ValueError(
                    f"[{name}] belongs to a derived table. Add [graduation] or [calibration], or "
                    "remove it"
                    + ". The trend in force is 'improvement' in [in_force]"
                    * (name == "trend")
                )
        for name in ("graduation", "calibration"):
            if getattr(self, name) and not self.experience:
                raise ValueError(
                    f"[{name}] needs [experience]. To graduate population rates, "
                    "set 'graduation' in [population]"
                )
        return self

    @model_validator(mode="wrap")
    @classmethod
    def _segments_follow_the_whole(
        cls, keys: Any, validate: ModelWrapValidatorHandler[Self]
    ) -> Self:
        """The whole comes first, so that a fault in it is not reported for every segment."""
        tables = keys.get("segments") if isinstance(keys, dict) else None
        if not tables or not isinstance(tables, dict):
            return validate(keys)
        own: dict[str, Any] = {"segmentation": {}} | {
            key: keys[key] for key in keys if key != "segments"
        }
        whole = validate(own)
        assert whole.segmentation is not None
        segments = segment_keys(tables, own, whole.segmentation, cls.model_fields)
        return validate(own | {"segments": segments})

    @property
    def derives_table(self) -> bool:
        """False for a review of the table in force, and for a table by duration alone."""
        return bool(self.graduation or self.calibration or self.population or self.base_table)

    def of_segment(self, key: str | None) -> "Settings":
        """The settings of the segment whose assets have this prefix. None is the whole."""
        if key is None:
            return self
        return next(own for name, own in self.segments.items() if segment_key(name) == key)

    @property
    def segment_columns(self) -> tuple[str, ...]:
        """The columns of the experience by which segments are chosen."""
        named = [column for own in self.segments.values() for column in own.segment.where]
        by = self.segmentation and self.segmentation.by
        return tuple(dict.fromkeys([*([by] if by else []), *sorted(named)]))

    def sections(self) -> dict[str, Section]:
        """The sections that the study has, by name. ``table`` holds the top-level keys."""
        top = TableSettings(**{key: getattr(self, key) for key in TableSettings.model_fields})
        present = {name: value for name, value in self if isinstance(value, Section)}
        return {"table": top} | present


class SettingsOfSegment(Settings):
    """The study's settings, with a segment's own sections in their place."""

    segment: SegmentSettings
    #: The keys that the segment gives.
    replaces: tuple[str, ...] = ()

    @property
    def segment_columns(self) -> tuple[str, ...]:
        return tuple(sorted(self.segment.where))
