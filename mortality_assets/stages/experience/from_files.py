"""Experience straight from files, for commands and notebooks that have no study."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from mortality_assets.errors import InputError, suggestion
from mortality_assets.files import Data, as_references
from mortality_assets.methods.exposure.estimators import STOCKS_NEEDED, check_estimator
from mortality_assets.methods.exposure.rates import raw_rate
from mortality_assets.model.basis import UNKNOWN, Basis
from mortality_assets.model.partition import SEXES, Period
from mortality_assets.sources.core.remarks import collecting, in_short
from mortality_assets.sources.records.account import concerns
from mortality_assets.sources.records.headers import AMOUNT_BAND, AXES, group_name
from mortality_assets.sources.records.read import Detail, Means
from mortality_assets.sources.selection import covered_years
from mortality_assets.stages.experience import estimates, slices
from mortality_assets.stages.experience.basis import basis_of
from mortality_assets.stages.experience.deliveries import (
    are_records,
    files_of,
    from_aggregates,
    from_records,
)
from mortality_assets.stages.experience.unused import column_named, without_effect
from mortality_assets.stages.experience.years import missing_years, movements_of, of_records
from mortality_assets.stages.result import Result
from mortality_assets.study.experience import ExperienceSettings
from mortality_assets.study.reading import section_from
from mortality_assets.text import spans


@dataclass(frozen=True, eq=False)
class Experience:
    """Exposure and deaths by sex, age and the chosen columns."""

    frame: pd.DataFrame
    #: The columns besides sex and age that it is split by.
    groups: tuple[str, ...]
    #: The account of every record; None for aggregates.
    reconciliation: dict[str, Any] | None
    warnings: tuple[str, ...]
    basis: Basis = UNKNOWN
    #: The factor on the variance of the deaths, for late reports and several policies on a life.
    variance_inflation: float = 1.0

    def to_frame(self) -> pd.DataFrame:
        return self.frame.copy()


@dataclass(frozen=True)
class _Read:
    data: Result
    settings: ExperienceSettings
    period: Period | None
    groups: list[str]
    warnings: list[str]

    def experience(self, frame: pd.DataFrame) -> Experience:
        frame = frame.sort_values("sex", key=lambda sex: sex.map(SEXES.index), kind="stable")
        data, settings, period = self.data, self.settings, self.period
        unused = without_effect(settings, data, period.years if period else None)
        found, warnings = None, [*self.warnings, *unused]
        if self.data.figures["kind"] == "records":
            found = slices.reconciled(self.data, self.period)
            warnings = warnings + concerns(found, self.data.notes["files"])
            if not frame["deaths"].any():
                warnings.append(
                    f"No record ends by {self.settings.decrement!r} here. "
                    "Check the period and the exit reasons."
                )
        frame = frame.reset_index(drop=True)
        basis = basis_of(data, settings, period)
        inflation = estimates.variance_inflation(data, settings, period)
        return Experience(frame, tuple(self.groups), found, tuple(warnings), basis, inflation)


def _groups(data: Result, settings: ExperienceSettings) -> list[str]:
    valid = [*data.figures["groups"], *(axis for axis in AXES if axis in data.frame)]
    named = [column_named(name, data) or group_name(name) for name in settings.by or ()]
    named += [AMOUNT_BAND] * bool(settings.amount_bands)
    groups = [name for name in dict.fromkeys(named) if name not in ("sex", "age")]
    for name in groups:
        if name not in valid:
            hint = suggestion(name, valid) if valid else "They have only sex and age."
            raise InputError(f"These data cannot be split by {name!r}. {hint}")
    return groups


def _record_period(data: Result, settings: ExperienceSettings, period: Period | None) -> _Read:
    """Without a period, all complete years count."""
    if "year" not in data.frame:
        unused = ["The records give ages and no dates, so the period has no effect."]
        return _Read(data, settings, None, _groups(data, settings), unused * bool(period))
    years, warnings = of_records(data, settings), []
    if period is None:
        if not years.usable:
            raise InputError("The records cover no calendar year in full. Give a period.")
        period = Period(min(years.usable), max(years.usable))
        warnings.append(f"No period is given, so the complete years count: {period}.")
    span = movements_of(data).span(through=period.last)
    is_cut = (
        settings.complete_from or "observed" in data.notes,
        settings.known_until or "observed" in data.notes,
    )
    early = [year for year in period.years if year < span.years.start and not is_cut[0]]
    late = [year for year in period.years if year >= span.years.stop and not is_cut[1]]
    if silent := set(early + late) & set(data.frame["year"].unique()):
        warnings.append(
            f"Lives are in force in {spans(silent)}, but exits are missing there, so the rates "
            "are too low. Shorten the period, or set 'complete_from' or 'complete_until'."
        )
    elif any(is_cut):
        warnings += years.warnings_in(period)
    if (observed := data.notes.get("observed")) and missing_years(period, years.usable):
        warnings.append("The snapshots cover only the days from {} to {}.".format(*observed))
    return _Read(data, settings, period, _groups(data, settings), warnings)


def _read(
    settings: ExperienceSettings, period: Period | None, means: Means, detail: Detail
) -> _Read:
    (files, snapshots), reading = files_of(settings), settings.record_reading()
    if not files and not snapshots:
        raise InputError("No file is named. Give a path, a folder, a glob or a URL.")
    if means.excluded and os.path.realpath(means.excluded) in {
        os.path.realpath(f.uri) for f in files + snapshots
    }:
        raise InputError(f"{means.excluded}: is an input. Write the excluded records elsewhere.")
    if not snapshots and not are_records(files, reading):
        data = from_aggregates(files, reading)
        if period and "year" in data.frame:
            if lacking := missing_years(period, covered_years(data.frame)):
                raise InputError(f"{files[0].name}: {lacking}. Change the period.")
            data = replace(data, frame=slices.of_period(data.frame, period, looks_back=False))
        return _Read(data, settings, period, _groups(data, settings), [])
    if period:
        if settings.complete_until and settings.complete_until.year < period.first:
            raise InputError(f"'complete_until' lies before {period}. Change one of them.")
        looks_back = settings.looks_back(period.first)
        detail = replace(detail, years=Period(period.first - looks_back, period.last))
    # The engine filters as it reads, which is faster than keeping every policy year apart.
    detail = replace(detail, policy_years=(settings.min_policy_year, settings.max_policy_year))
    return _record_period(from_records(files, reading, detail, means, snapshots), settings, period)


def rates_from_files(
    settings: ExperienceSettings, period: Period | None, means: Means
) -> Experience:
    """``sex``, the columns in ``by``, ``age``, ``exposure``, ``deaths`` and ``q``."""
    by = [group_name(name) for name in settings.by or ()]
    check_estimator(settings.method, by, period, dated=True)
    stocks = STOCKS_NEEDED.get(settings.method, ())
    detail = Detail("policy_year" in by, stocks, amounts=settings.weight == "amount")
    read = _read(settings, period, means, detail)
    keys = ["sex", *read.groups, "age"]
    found = estimates.estimated(read.data, read.settings, read.period, keys, apart=read.groups)
    suffix = "_amount" if settings.weight == "amount" else ""
    exposure, deaths = found["exposure" + suffix], found["deaths" + suffix]
    frame = found[keys].assign(
        exposure=exposure,
        deaths=deaths.astype("int64") if not suffix and (deaths % 1 == 0).all() else deaths,
        q=raw_rate(deaths, exposure, estimates.estimator(read.data, read.settings)),
    )
    if "exposure_amount_squared" in found and suffix:
        frame["exposure_amount_squared"] = found["exposure_amount_squared"]
    return read.experience(frame)


def exposure_from_records(
    files: Data | Sequence[Data] | None,
    period: str | int | Period | None = None,
    *,
    scheduler: str | None = None,
    excluded: str | os.PathLike[str] | None = None,
    **settings: Any,
) -> Experience:
    """What ``mortality exposure`` prints. ``settings`` are the keys of ``[experience]``."""
    named = as_references({**settings, "file": files})
    section = section_from(ExperienceSettings, named)
    years = Period.parse(str(period)) if isinstance(period, str | int) else period
    means = Means(scheduler, excluded=None if excluded is None else Path(excluded))
    with collecting() as remarks:
        found = rates_from_files(section, years, means)
    assumed = [remark.worded() for remark in in_short(remarks) if not remark.harmless]
    return replace(found, warnings=(*found.warnings, *assumed))


def cells_from_files(
    settings: ExperienceSettings, period: Period | None, means: Means
) -> Experience:
    """The columns of ``experience_cells``, with ``sex``, split by every axis and by ``by``."""
    detail = Detail(stocks=(), amounts=settings.weight == "amount" or None)
    read = _read(settings, period, means, detail)
    axes = [axis for axis in AXES if axis in read.data.frame]
    keys = list(dict.fromkeys(["sex", "age", *axes, *read.groups]))
    return read.experience(estimates.cells(read.data, read.settings, read.period, keys))
