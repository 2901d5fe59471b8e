"""A study's segments side by side, as the stages that compare them see them."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd

from mortality_assets.methods.segments import CredibleLevels, credible_levels
from mortality_assets.model.arrays import Floats
from mortality_assets.stages.asset import name_in, segment_names, settings_of
from mortality_assets.stages.result import Result
from mortality_assets.study.segments import (
    WHOLE,
    SegmentationSettings,
    SegmentSettings,
    label_key,
    segment_key,
)

SETTINGS = settings_of("segment")


def needed(names: Collection[str], segments: Iterable[str | None], *assets: str) -> list[str]:
    """Those of these assets that the study has, for each of these segments."""
    wanted = (name_in(names, segment, asset) for segment in segments for asset in assets)
    return list(dict.fromkeys(name for name in wanted if name in names))


def own_experience(names: Collection[str]) -> list[str]:
    """The sections [experience] that segments give themselves."""
    return [name for name in names if name.endswith("/settings_experience")]


@dataclass(frozen=True, eq=False)
class Member:
    """A segment, or the whole. Its figures by age are given for the whole's ages."""

    key: str
    results: Mapping[str, Result]
    ages: pd.Index

    def get(self, asset: str) -> Result | None:
        return self.results.get(name_in(self.results, self.key, asset))

    def __getitem__(self, asset: str) -> Result:
        return self.results[name_in(self.results, self.key, asset)]

    @cached_property
    def settings(self) -> SegmentSettings:
        if self.key == WHOLE:
            return SegmentSettings(name=WHOLE)
        return SegmentSettings(**self[SETTINGS].figures)

    @property
    def name(self) -> str:
        return self.settings.name

    @property
    def has_deaths(self) -> bool:
        """Whether the experience is its own, as that of a part known only by its share is not."""
        is_share = self.settings.method == "shares" and not self.settings.where
        return not is_share and self.get("raw_rates") is not None

    def is_like(self, other: "Member") -> bool:
        """Whether the two tables measure the same decrement."""
        own, others = (member["second_order_table"].basis for member in (self, other))
        return "decrement" not in own.differences(others)

    def by_age(self, asset: str, column: str, missing: float = np.nan) -> Floats:
        values = self[asset].frame.set_index("age")[column]
        return np.asarray(values.reindex(self.ages, fill_value=missing), np.float64)

    def observed(self, ages: tuple[int, int] | None = None) -> tuple[Floats, Floats]:
        """Deaths and initial exposure. By amount, those of as many equal lives."""
        used = pd.Series(self.ages).between(*(ages or (0, np.inf))).to_numpy()
        deaths, lives = (self.by_age("raw_rates", name, 0) for name in ("deaths", "exposure"))
        # Against a select reference the rates are ultimate, and the lives are partly select.
        pooled = self.results.get("graduated_rates")
        if pooled is not None and "q_pooled" in pooled.frame and pooled.basis.select is False:
            curve = pooled.frame.set_index("age").reindex(self.ages)
            lives = lives * (curve["q_pooled"] / curve["q"]).fillna(1).to_numpy()
        return deaths * used, lives * used

    def weights(self) -> Floats:
        """The exposure by which segments mix to the whole: by amount if the rates are."""
        by_amount = "exposure_amount" in self["experience"].frame
        return self.by_age("experience", "exposure_amount" if by_amount else "exposure", 0)


def members(results: Mapping[str, Result]) -> tuple[Member, list[Member]]:
    """The whole and the segments. These are sorted, so that no result depends on their order."""
    ages = pd.Index(results["second_order_table"].frame["age"])
    segments = [Member(key, results, ages) for key in sorted(segment_names(results))]
    return Member(WHOLE, results, ages), segments


def member_named(name: str, candidates: Sequence[Member]) -> Member | None:
    key = segment_key(name).lower()
    return next((member for member in candidates if member.key.lower() == key), None)


def _columns(member: Member) -> dict[str, set[str]]:
    where = member.settings.where
    return {label_key(column): set(map(label_key, labels)) for column, labels in where.items()}


def are_disjoint(one: Member, other: Member) -> bool:
    own, others = _columns(one), _columns(other)
    return any(own[column].isdisjoint(others[column]) for column in own.keys() & others.keys())


def divisions(segments: Sequence[Member]) -> list[list[Member]]:
    """The ways in which the experience is divided, such as by product and, again, by smoking."""
    # A segment with an [experience] of its own is no part of the whole's.
    parts = [s for s in segments if s.settings.where and s.get("settings_experience") is None]
    if all(are_disjoint(*pair) for pair in combinations(parts, 2)):
        return [parts] if parts else []
    found: dict[frozenset[str], list[Member]] = {}
    for part in parts:
        found.setdefault(frozenset(_columns(part)), []).append(part)
    return list(found.values())


def levels_of(
    whole: Member, parts: Sequence[Member], settings: SegmentationSettings
) -> CredibleLevels:
    """The parts' levels against the whole's table. Lives in none of them count as one more."""
    q = whole.by_age("second_order_table", "q")
    observed = [member.observed(settings.ages) for member in (whole, *parts)]
    totals = np.array(
        [[deaths @ (q < 1), lives @ np.where(q < 1, q, 0)] for deaths, lives in observed]
    )
    rest = totals[0] - totals[1:].sum(axis=0)
    by_count = whole["raw_rates"].figures["weight"] == "count"
    has_rest = rest[1] > 0.01 * totals[0, 1] and (by_count or len(parts) == 1)
    classes = np.vstack([totals[1:], *[np.maximum(rest, 0)] * bool(has_rest)])
    found = credible_levels(classes[:, 0], classes[:, 1], settings.tau, settings.full_credibility)
    return CredibleLevels(found.levels[: len(parts)], found.credibility[: len(parts)], found.tau)
