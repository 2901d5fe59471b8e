"""What ``run`` and ``status`` print."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

import pandas as pd

from mortality_assets.cli.output import say
from mortality_assets.derivation.planner import NEVER_BUILT, Plan
from mortality_assets.derivation.store import Store
from mortality_assets.derivation.study import Study
from mortality_assets.derivation.task import Action, Task
from mortality_assets.errors import StorageError
from mortality_assets.methods.life import curtate_expectation
from mortality_assets.model.partition import Partition, Period
from mortality_assets.stages.contract import Stage
from mortality_assets.stages.result import Node

_KEY_AGES = (40, 65, 85)
_MOST_FINDINGS = 12


def node_json(study: str, node: Node) -> dict[str, Any]:
    sex, period = node.partition
    return {"study": study, "asset": node.asset, "sex": sex, "period": str(period)}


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
            node_json(key, node) | vars(finding) for node, finding in plan.failed_checks()
        ],
        "read": listed(Action.READ),
        "published": listed(Action.PUBLISH),
        "checked": listed(Action.CHECK, Action.ANNOUNCE),
        "held": [node_json(key, node) for node in plan.held],
    }


def _table_rows(store: Store, partition: Partition, stale: Iterable[Node]) -> list[dict[str, str]]:
    rows = []
    for order in ("second", "first"):
        node = Node(f"{order}_order_table", partition)
        with suppress(StorageError):
            q = store.load(node).frame.set_index("age")["q"]
            row = {"": f"{partition.sex}, {order} order" + (" (earlier)" if node in stale else "")}
            row |= {f"q{age}": f"{q[age]:.6f}" for age in _KEY_AGES if age in q.index}
            if q.iloc[-1] == 1:
                expectation = pd.Series(curtate_expectation(q.to_numpy()) + 0.5, q.index)
                row |= {f"e{age}": f"{expectation[age]:.2f}" for age in (0, 65) if age in q.index}
            rows.append(row)
    return rows


def _print_key_figures(study: Study, plan: Plan, store: Store, period: Period) -> None:
    stale = {*plan.held, *(n for n, task in plan.tasks.items() if task.error or task.blocked)}
    partitions = [Partition(sex, period) for sex in study.graph.sexes]
    rows = [row for partition in partitions for row in _table_rows(store, partition, stale)]
    if rows:
        table = pd.DataFrame(rows).set_index("").rename_axis(None).to_string(na_rep="")
        say("\n".join(f"  {line}" for line in table.splitlines()))
    for partition in partitions:
        node = Node("margins", partition)
        with suppress(StorageError, KeyError):
            if node not in stale:
                say(f"  Margin, {partition.sex}: {store.load(node).figures['summary']}")


def print_findings(plan: Plan) -> None:
    """Blocking ones first, then the latest periods."""
    failed = sorted(
        plan.failed_checks(), key=lambda pair: (not pair[1].blocks, -pair[0].partition.period.last)
    )
    checks = sum(map(len, plan.findings.values()))
    say(f"  Findings: {len(failed) or 'none'} in {checks} checks")
    for node, finding in failed[:_MOST_FINDINGS]:
        say(f"    {finding.severity}: {finding.check}, {node}: {finding.message}")
    if len(failed) > _MOST_FINDINGS:
        say(f"    and {len(failed) - _MOST_FINDINGS} more; --json lists them all")
    if plan.held:
        say(f"  Held back by the failure: {len(plan.held)} partitions. Earlier results stay.")


def print_summary(study: Study, plan: Plan, store: Store, periods: Sequence[Period]) -> None:
    computed = [t for t in plan.with_action(Action.COMPUTE) if not (t.error or t.blocked)]
    latest = f", the latest of {len(periods)} periods" if len(periods) > 1 else ""
    say(f"{study.name}, {periods[-1]}{latest}")
    say(f"  {len(computed)} partitions computed, {len(reused_stages(study, plan))} reused")
    _print_key_figures(study, plan, store, periods[-1])
    print_findings(plan)
    say(f"  Tables:  {store.where()}")
    say(f"  Reports: {store.where_published()}")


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
