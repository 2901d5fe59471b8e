"""What is to be done for one node, and what came of it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum

from mortality_assets.errors import MortalityError
from mortality_assets.stages.contract import Asset, Publication, Source, Stage
from mortality_assets.stages.result import Finding, Node, Result


class Action(StrEnum):
    READ = "read"
    COMPUTE = "compute"
    PUBLISH = "publish"
    #: The stored result is right, and only its checks run.
    CHECK = "check"
    #: The stored result is right, and is entered again in Dagster's history, which lacks it.
    RESTORE = "restore"


#: The actions that leave the stored result as it is.
RECHECKS = (Action.CHECK, Action.RESTORE)


def action_for(asset: Asset) -> Action:
    if isinstance(asset, Source):
        return Action.READ
    return Action.COMPUTE if isinstance(asset, Stage) else Action.PUBLISH


def reads_records(asset: Asset) -> bool:
    return isinstance(asset, Publication) and asset.reads_records


def blocking_failure(node: Node, findings: Sequence[Finding]) -> str | None:
    blocks = [f"{finding.check}: {finding.message}" for finding in findings if finding.blocks]
    return f"{node} fails a blocking check. {' '.join(blocks)}" if blocks else None


@dataclass
class Task:
    """Until it is ``done``, its findings and its error are what the planner foresees, if any."""

    node: Node
    action: Action
    reason: str
    #: The changes in files, settings or code that led here.
    causes: Sequence[str] = ()
    #: It can be decided only when earlier tasks have run, and may then prove unnecessary.
    waits: bool = False
    #: What the planner found by looking ahead. It is never stored.
    result: Result | None = None
    findings: tuple[Finding, ...] = ()
    error: MortalityError | None = field(default=None, repr=False)
    done: bool = False

    @property
    def blocked(self) -> bool:
        return any(finding.blocks for finding in self.findings)

    @property
    def failure(self) -> str | None:
        """Why nothing can be made from its result, if that is so."""
        return str(self.error) if self.error else blocking_failure(self.node, self.findings)
