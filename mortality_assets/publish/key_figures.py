"""The stored tables in a few lines, as ``run`` prints them."""

from collections.abc import Iterator, Mapping
from contextlib import suppress

import pandas as pd

from mortality_assets.derivation.graph import Graph
from mortality_assets.derivation.planner import Plan
from mortality_assets.derivation.store import Store
from mortality_assets.errors import StorageError
from mortality_assets.methods.life import curtate_expectation
from mortality_assets.model.partition import Partition, Period
from mortality_assets.stages.asset import Given, name_in, segment_names
from mortality_assets.stages.chart import Headline
from mortality_assets.stages.result import Node, Result

_KEY_AGES, _EXPECTATION_AGES = (40, 65, 85), (0, 65)


def expectations(table: Result) -> dict[int, float]:
    """The complete life expectancy at each age. Only a closed table of deaths has one."""
    q = table.frame.set_index("age")["q"]
    if q.iloc[-1] < 1 or table.basis.decrement not in (None, "death"):
        return {}
    return dict(zip(q.index, curtate_expectation(q.to_numpy()) + 0.5, strict=True))


def key_figures(graph: Graph, plan: Plan, store: Store, period: Period) -> Iterator[str]:
    stale = {*plan.held, *(n for n, task in plan.tasks.items() if task.error or task.blocked)}
    tables: dict[str, Result] = {}
    for segment in (None, *segment_names(graph.names)):
        for sex in graph.sexes:
            for order in ("second", "first") if segment is None else ("first",):
                name = name_in(graph.names, segment, f"{order}_order_table")
                node = Node(name, Partition(sex, period))
                words = [segment, sex, f"{order} order" + " (earlier)" * (node in stale)]
                with suppress(StorageError):
                    if name in graph.assets[sex]:
                        tables[", ".join(filter(None, words))] = store.load(node)
    yield from _rates(tables)
    for sex in graph.sexes:
        for asset, line in (("margins", _margin), ("actual_expected", _safety)):
            node = Node(asset, Partition(sex, period))
            if asset in graph.assets[sex] and node not in stale:
                with suppress(StorageError):
                    yield from line(graph, store, node)


def _rates(tables: Mapping[str, Result]) -> Iterator[str]:
    rows: dict[str, dict[str, str]] = {}
    for name, table in tables.items():
        q, years = table.frame.set_index("age")["q"], expectations(table)
        rows[name] = {f"q{age}": f"{q[age]:.6f}" for age in _KEY_AGES if age in q.index}
        rows[name] |= {f"e{age}": f"{years[age]:.2f}" for age in _EXPECTATION_AGES if age in years}
    frame = pd.DataFrame.from_dict(rows, orient="index")
    if not frame.empty:
        yield from frame.to_string(na_rep="").splitlines()
    bases: dict[str, list[str]] = {}
    for name, table in tables.items():
        bases.setdefault(table.basis.but(order=None).describe(), []).append(name.split(",")[0])
    for basis, names in bases.items():
        whose = f", {' and '.join(dict.fromkeys(names))}" if len(bases) > 1 else ""
        yield f"Basis{whose}: {basis}"
    if any(column.startswith("e") for column in frame.columns):
        yield "e is the period life expectancy. A cohort's, with the trend, is in 'impact'."


def _margin(_graph: Graph, store: Store, node: Node) -> Iterator[str]:
    if summary := store.load(node).figures.get("summary"):
        yield f"Margin, {node.partition.sex}: {summary}"


def _safety(graph: Graph, store: Store, node: Node) -> Iterator[str]:
    if summary := graph.asset(node).summary:
        result = store.load(node)
        assert result.record is not None
        inputs = {used: store.load(used, own) for used, own in result.record.inputs.items()}
        for told in summary(Given(node.partition, inputs), result):
            if isinstance(told, Headline) and told.question == "safety":
                yield f"In force, {node.partition.sex}: {told.sentence}"
