"""What it takes to bring a study up to date, and afterwards what was done."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from mortality_assets.derivation.task import Action, Task, blocking_failure
from mortality_assets.stages.result import Finding, Node


@dataclass
class Plan:
    #: In an order in which they can run.
    tasks: dict[Node, Task] = field(default_factory=dict)
    #: The nodes whose stored result is right.
    reused: list[Node] = field(default_factory=list)
    #: The nodes that wait behind a failure, and the node that failed.
    held: dict[Node, Node] = field(default_factory=dict)
    #: The findings that were stored with each node when the planning began.
    stored_findings: dict[Node, tuple[Finding, ...]] = field(default_factory=dict)
    #: Each node's own asset and sex in the period before.
    previous: dict[Node, Node] = field(default_factory=dict)

    def with_action(self, *actions: Action) -> list[Task]:
        return [task for task in self.tasks.values() if task.action in actions]

    @property
    def findings(self) -> dict[Node, tuple[Finding, ...]]:
        reused = {node: self.stored_findings[node] for node in self.reused}
        return reused | {node: t.findings for node, t in self.tasks.items() if t.findings or t.done}

    def failed_checks(self) -> Iterator[tuple[Node, Finding]]:
        for node, findings in self.findings.items():
            yield from ((node, finding) for finding in findings if not finding.passed)

    def is_new(self, node: Node, finding: Finding) -> bool:
        """Whether its check failed neither in the stored result nor in the period before."""
        known = self.stored_findings.get(node, ())
        if previous := self.previous.get(node):
            task = self.tasks.get(previous)
            known += (task and task.findings) or self.stored_findings.get(previous, ())
        return all(old.passed or old.check != finding.check for old in known)

    @property
    def blocked(self) -> bool:
        return any(finding.blocks for _, finding in self.failed_checks())

    @property
    def errors(self) -> list[str]:
        return list(dict.fromkeys(str(task.error) for task in self.tasks.values() if task.error))

    def failure_at(self, node: Node) -> str | None:
        """Why the node has no result to use, if it or something before it fails."""
        failed = self.held.get(node, node)
        if failed in self.tasks:
            return self.tasks[failed].failure
        return blocking_failure(failed, self.stored_findings[failed])

    def confirms(self, node: Node, version: str) -> bool:
        """Whether the study as it is now gives this very result."""
        task = self.tasks.get(node)
        if task is None:
            return node in self.reused
        return task.result is not None and not task.blocked and task.result.version == version
