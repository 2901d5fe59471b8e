"""A study derived in memory, as a dossier, and set against its stored table."""

from collections.abc import MutableMapping
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime

from mortality_assets.derivation.evaluate import Evaluator
from mortality_assets.derivation.graph import code_version_of
from mortality_assets.derivation.store import Store
from mortality_assets.derivation.study import Study
from mortality_assets.errors import MortalityError, StorageError
from mortality_assets.message import say
from mortality_assets.model.partition import Partition, Period
from mortality_assets.publish.change.hybrid import PORTFOLIO, ROOTS, Side
from mortality_assets.publish.change.publication import CHANGE, compared
from mortality_assets.publish.dossier import Dossier
from mortality_assets.publish.recorded import with_upstream
from mortality_assets.stages.asset import split_name
from mortality_assets.stages.contract import Source
from mortality_assets.stages.result import Finding, Node, Record, Result
from mortality_assets.version import __version__

#: Each node's latest result, with the code and the inputs that gave it.
Known = MutableMapping[Node, tuple[object, Result]]


class _Drafting(Evaluator):
    """Computes only what neither the draft before nor the store has for the same inputs."""

    def __init__(self, study: Study, store: Store, known: Known) -> None:
        graph = study.graph
        super().__init__(
            graph, lambda n: study.read(n) if isinstance(graph.asset(n), Source) else None
        )
        self._store, self._known = store, known

    def inputs(self, node: Node) -> dict[Node, str]:
        return {need: result.version for need, result in self.given(node).results.items()}

    def compute(self, node: Node) -> Result:
        call = code_version_of(self.graph.asset(node)), self.inputs(node)
        if node not in self._known:
            with suppress(StorageError):
                stored = self._store.load(node)
                assert stored.record is not None
                self._known[node] = (stored.record.code_version, stored.record.inputs), stored
        if node not in self._known or self._known[node][0] != call:
            self._known[node] = call, super().compute(node)
        return self._known[node][1]


def draft(study: Study, store: Store, period: Period, segment: str | None, known: Known) -> Dossier:
    """Its ``change`` is that against the stored table of the same period, if there is one."""
    evaluator, time = _Drafting(study, store, known), datetime.now(UTC).isoformat()

    def recorded(
        node: Node, result: Result, code: str, findings: tuple[Finding, ...] = ()
    ) -> Result:
        inputs = evaluator.inputs(node) if split_name(node.asset)[1] != CHANGE.name else {}
        record = Record(study.key, node, result.version, inputs, code, __version__, "–", time)
        return replace(result, record=replace(record, findings=findings))

    results = {
        node: recorded(
            node, evaluator[node], code_version_of(study.graph.asset(node)), evaluator.review(node)
        )
        for node in study.graph.nodes(period)
    }
    dossier = Dossier(period, study.graph.sexes, results).of_segment(segment)
    name = "/".join(filter(None, [dossier.segment, CHANGE.name]))
    after = Side.of(period, results, dossier.segment)
    for sex in dossier.sexes if dossier.has_table else ():
        # Nothing may be stored yet, and then there is no change to show.
        with suppress(MortalityError):
            stored: dict[Node, Result] = {}
            for root in (dossier.node(own, sex) for own in ROOTS):
                stored |= with_upstream(store.load, root)
            with suppress(MortalityError):  # The portfolio may be new.
                stored |= with_upstream(store.load, dossier.node(PORTFOLIO, sex))
            before = Side.of(period, stored, dossier.segment)
            change = compared(before, after, sex, say("the stored table"))
            node = Node(name, Partition(sex, period))
            results[node] = recorded(node, change, code_version_of(CHANGE))
    return Dossier(period, study.graph.sexes, results).of_segment(segment)
