"""Work on one node from the stored results of what it needs. Every stored result is made here."""

from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime

from mortality_assets.derivation.evaluate import Evaluator
from mortality_assets.derivation.graph import check_version_of, code_version_of
from mortality_assets.derivation.result_file import DamagedError, ResultFile, record_to_json
from mortality_assets.derivation.store import Store
from mortality_assets.derivation.study import Study
from mortality_assets.derivation.task import RECHECKS, Action, Task, reads_records
from mortality_assets.errors import MortalityError, StorageError
from mortality_assets.stages.result import Node, Record, Result, digest
from mortality_assets.stages.source import Source, sections_of
from mortality_assets.version import __version__


class StoredResults(Evaluator):
    """Takes every need from the store, and reads each file once."""

    def __init__(self, study: Study, store: Store) -> None:
        super().__init__(study.graph, self._load)
        self.study, self.store = study, store
        self._files: dict[Node, ResultFile | None] = {}

    def find(self, node: Node) -> Result | ResultFile | None:
        """The node's result, without decoding its frame. None if it is missing or damaged."""
        if node not in self._files:
            self._files[node] = None
            with suppress(DamagedError):
                self._files[node] = self.store.current(node)
        return self._files[node]

    def has(self, node: Node) -> bool:
        return self.find(node) is not None

    def _load(self, node: Node) -> Result:
        found = self.find(node)
        if found is None:
            raise StorageError(f"{node} is not stored, or is damaged. 'mortality run' rebuilds it.")
        result = found.result if isinstance(found, ResultFile) else found
        source = self.graph.assets[node.partition.sex].get(node.asset)
        if isinstance(source, Source) and source.personal:
            with suppress(MortalityError):  # Only a stage that reads the rows misses them.
                if (fresh := self.study.read(node)).version == result.version:
                    return replace(result, personal=fresh.personal)
        return result

    def _found(self, node: Node, needs: list[Node]) -> dict[Node, Result | ResultFile]:
        return {need: found for need in self.usable(node, needs) if (found := self.find(need))}

    def input_versions(self, node: Node) -> dict[Node, str]:
        inputs = self._found(node, self.graph.needs(node))
        return {need: found.version for need, found in inputs.items()}

    def shown_digest(self, node: Node) -> str:
        """A hash of the records that a publication shows."""
        inputs = self._found(node, self.graph.needs(node)).values()
        return digest([(i.record and record_to_json(i.record), i.notes, i.origins) for i in inputs])

    def checked_digest(self, node: Node, own: Result | ResultFile) -> str:
        """A hash of all that the node's checks rest on."""
        graph, asset = self.graph, self.graph.asset(node)
        rules = [
            (check.name, check_version_of(asset, check), rule, graph.reason_for(check, node))
            for check, rule in graph.checks(node)
        ]
        if not rules:
            return ""
        seen = {**self._found(node, graph.check_needs(node)), node: own}
        # The notes of settings hold their reasons, which no check reads.
        settings = sections_of(map(graph.asset, seen))
        states = [
            (str(need), found.version, None if need.asset in settings else found.notes)
            for need, found in seen.items()
        ]
        return digest(rules, states)

    def perform(self, task: Task, run_id: str) -> Result | None:
        """Make the task's result and check it. Returns it with its record, unless in error.

        A result that stays as it is keeps its run and its time.
        """
        node, task.findings, task.error = task.node, (), None
        try:
            if task.action in RECHECKS:
                result = self.store.load(node)
            else:
                result = self.study.read(node) if task.action is Action.READ else self.compute(node)
            task.findings = self.review(node, result)
        except MortalityError as error:
            task.error = error
            return None
        asset = self.graph.asset(node)
        record = (result.record if task.action in RECHECKS else None) or Record(
            study=self.store.study,
            node=node,
            version=result.version,
            inputs=self.input_versions(node),
            code_version=code_version_of(asset),
            package_version=__version__,
            run_id=run_id,
            time=datetime.now(UTC).isoformat(timespec="milliseconds"),
            shown=self.shown_digest(node) if reads_records(asset) else "",
        )
        record = replace(record, findings=task.findings, checked=self.checked_digest(node, result))
        return replace(result, record=record)
