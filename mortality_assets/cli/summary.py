"""What ``run`` and ``status`` print."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from mortality_assets.cli.output import say
from mortality_assets.derivation.planner import NEVER_BUILT, Plan
from mortality_assets.derivation.store import Store
from mortality_assets.derivation.study import Study
from mortality_assets.derivation.task import RECHECKS, Action, Task
from mortality_assets.model.partition import Partition, Period
from mortality_assets.publish.key_figures import key_figures
from mortality_assets.stages.asset import split_name
from mortality_assets.stages.contract import Stage
from mortality_assets.stages.result import Finding, Node

_MOST_FINDINGS = 12


def node_json(study: str, node: Node) -> dict[str, Any]:
    sex, period = node.partition
    segment, asset = split_name(node.asset)
    return {"study": study, "segment": segment, "asset": asset, "sex": sex, "period": str(period)}


def _tasks_json(study: str, tasks: Iterable[Task], why: bool) -> list[dict[str, Any]]:
    return [
        node_json(study, task.node)
        | ({"reason": task.reason, "causes": task.causes} if why else {})
        for task in tasks
    ]


def reused_stages(study: Study, plan: Plan) -> list[Node]:
    return [node for node in plan.reused if isinstance(study.graph.asset(node), Stage)]


def plan_json(study: Study, plan: Plan, why: bool = False) -> dict[str, list[dict[str, Any]]]:
    """``computed`` and ``reused`` hold the stages, which are the assets that calculate."""
    key = study.key

    def listed(*actions: Action) -> list[dict[str, Any]]:
        tasks = plan.with_action(*actions)
        return _tasks_json(key, (t for t in tasks if why or not (t.error or t.blocked)), why)

    return {
        "computed": listed(Action.COMPUTE),
        "reused": [node_json(key, node) for node in reused_stages(study, plan)],
        "findings": [
            node_json(key, node)
            | vars(finding)
            | {"accepted": finding.accepted, "new": plan.is_new(node, finding)}
            for node, finding in plan.failed_checks()
        ],
        "read": listed(Action.READ),
        "published": listed(Action.PUBLISH),
        "checked": listed(*RECHECKS),
        "held": [node_json(key, node) for node in plan.held],
    }


def print_findings(plan: Plan) -> None:
    """Blocking ones first and accepted ones last. Between them, the new before the old."""

    def rank(pair: tuple[Node, Finding]) -> tuple[bool, bool, bool, int]:
        node, finding = pair
        is_old = not plan.is_new(node, finding)
        return not finding.blocks, finding.accepted, is_old, -node.partition.period.last

    failed = sorted(plan.failed_checks(), key=rank)
    unanswered = [pair for pair in failed if not pair[1].accepted]
    accepted = Counter((found.check, found.reason) for _, found in failed if found.accepted)
    checks = sum(map(len, plan.findings.values()))
    also = f", and {accepted.total()} accepted" if accepted else ""
    say(f"  Findings: {len(unanswered) or 'none'} in {checks} checks{also}")
    # In a first run all are new, and the word would say nothing.
    is_mixed = bool(plan.reused) or not all(plan.is_new(*pair) for pair in unanswered)
    shown: Counter[str] = Counter()

    def repeats(pair: tuple[Node, Finding]) -> tuple[bool, int]:
        """One finding of each check comes first, so that a common one hides no other."""
        shown[pair[1].check] += 1
        return not pair[1].blocks, shown[pair[1].check]

    first = sorted(unanswered, key=repeats)[:_MOST_FINDINGS]
    for node, finding in sorted(first, key=unanswered.index):
        new = "new " if is_mixed and plan.is_new(node, finding) else ""
        say(f"    {new}{finding.severity}: {finding.check}, {node}: {finding.message}")
    if len(unanswered) > _MOST_FINDINGS:
        say(f"    and {len(unanswered) - _MOST_FINDINGS} more; --json lists them all")
    for (check, reason), count in accepted.items():
        times = f" ({count} times)" if count > 1 else ""
        say(f"    accepted: {check}{times}: {' '.join(str(reason).split())}")
    if plan.held:
        say(f"  Held back by the failure: {len(plan.held)} partitions. Earlier results stay.")


def print_summary(study: Study, plan: Plan, store: Store, periods: Sequence[Period]) -> None:
    computed = [t for t in plan.with_action(Action.COMPUTE) if not (t.error or t.blocked)]
    latest = f", the latest of {len(periods)} periods" if len(periods) > 1 else ""
    say(f"{study.name}, {periods[-1]}{latest}")
    say(f"  {len(computed)} partitions computed, {len(reused_stages(study, plan))} reused")
    for line in key_figures(study.graph, plan, store, periods[-1]):
        say(f"  {line}")
    print_findings(plan)
    say(f"  Tables:  {store.where()}")
    say(f"  Reports: {store.documents.where()}")


def print_status(study: Study, plan: Plan) -> None:
    if not plan.tasks and not plan.held:
        say(f"{study.name} is up to date.")
    else:
        stale, reused = len(plan.with_action(Action.COMPUTE)), len(reused_stages(study, plan))
        say(f"{study.name}: {stale} partitions to compute, {reused} to reuse")
    groups: dict[tuple[Partition, str], list[Task]] = {}
    for task in plan.tasks.values():
        why = NEVER_BUILT if task.reason == NEVER_BUILT else "; ".join(task.causes)
        groups.setdefault((task.node.partition, why), []).append(task)
    for (partition, why), tasks in groups.items():
        say(f"  {partition}: {why}")
        for action in Action:
            if names := [task.node.asset for task in tasks if task.action is action]:
                say(f"    {action}: {', '.join(names)}")
    print_findings(plan)
