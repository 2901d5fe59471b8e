"""What became of one study in a refresh."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from mortality_assets.derivation.plan import Plan
from mortality_assets.derivation.planner import Disagreement
from mortality_assets.derivation.study import Study
from mortality_assets.model.partition import Period
from mortality_assets.stages.result import Node


@dataclass
class StudyRefresh:
    """Without ``study``, the errors say why it could not start."""

    key: str
    study: Study | None = None
    periods: Sequence[Period] = ()
    nodes: Sequence[Node] = ()
    plan: Plan = field(default_factory=Plan)
    refusal: str | None = None
    disagreement: Disagreement | None = None
    #: The published documents that another program kept from being brought up to date.
    in_use: Sequence[str] = ()

    @property
    def errors(self) -> list[str]:
        return [self.refusal] if self.refusal else self.plan.errors

    @property
    def notes(self) -> list[str]:
        unused = self.study.unused_years() if self.study else []
        return [*unused, *map(still_outdated, self.in_use)]


def still_outdated(document: str) -> str:
    return (
        f"{document} is open in another program, so it is out of date. "
        "The tables are stored. Close it, and run again."
    )
