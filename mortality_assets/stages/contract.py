"""How a stage or a check is declared, by us or by another package: by its typed signature.

    @stage(group="margins", description="…", columns={…}, explain=_explain)
    def first_order_table(margins: pd.DataFrame, table: TableSettings) -> Result: ...

| a parameter of the type | is given |
|---|---|
| ``Result``, ``pd.DataFrame`` | the upstream asset that the parameter, or ``From``, names |
| a class of settings | that section of study.toml, as in effect |
| a dataclass based on ``Needs`` | its fields, each by these same rules |
| ``Partition`` | the sex and the period |
| ``T | None`` | ``T`` if the study has it |
| ``BySex[T]``, ``Previous[T]`` | ``T`` for every sex, or for the period before |

Checks, charts, summaries and explanations follow the same rules. In them, ``result`` is the
asset's own, and ``Rule`` and ``Cell`` are the check's settings and the figure asked about.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from mortality_assets.stages.asset import (
    Asset,
    Cell,
    Check,
    Given,
    Need,
    Publication,
    Rule,
    Stage,
    Step,
    Trace,
    Verdict,
    settings_of,
)
from mortality_assets.stages.chart import Chart, Statement
from mortality_assets.stages.result import Result
from mortality_assets.stages.signature import Bound, BySex, From, Needs, Previous
from mortality_assets.stages.source import Coverage, Inputs, Source

__all__ = [
    "Asset",
    "Bound",
    "BySex",
    "Cell",
    "Check",
    "Coverage",
    "From",
    "Given",
    "Inputs",
    "Need",
    "Needs",
    "Previous",
    "Publication",
    "Rule",
    "Source",
    "Stage",
    "Step",
    "Trace",
    "Verdict",
    "check",
    "settings_of",
    "stage",
]


class _Computation(Bound):
    def __call__(self, given: Given, *others: Any) -> Result:
        """A result that states no basis has that of the first need with one."""
        result: Result = super().__call__(given, *others)
        bases = (given[need.asset].basis for need in self.needs if need.asset in given)
        inherited = None if result.basis else next(filter(None, bases), None)
        return replace(result, basis=inherited) if inherited else result


def stage(
    *,
    group: str,
    description: str,
    columns: Mapping[str, str],
    explain: Callable[..., Step],
    name: str = "",
    title: str = "",
    checks: Sequence[Check] = (),
    charts: Callable[..., Sequence[Chart]] | None = None,
    summary: Callable[..., Sequence[Statement]] | None = None,
    on_demand: bool = False,
    costly: bool = False,
) -> Callable[[Callable[..., Result]], Stage]:
    """Make a function the stage of its name. ``Asset`` and ``Stage`` describe the arguments."""

    def declare(function: Callable[..., Result]) -> Stage:
        compute = _Computation(function)
        needed = {need.asset for need in compute.needs}
        for shown in filter(None, (explain, charts, summary)):
            for need in Bound(shown).needs:
                if need.asset not in needed and not need.optional:
                    raise TypeError(
                        f"{shown.__qualname__} takes {need.asset}, which the stage "
                        f"{function.__name__} does not need."
                    )
        return Stage(
            name=name or function.__name__,
            group=group,
            title=title,
            description=description,
            columns=columns,
            needs=compute.needs,
            compute=compute,
            checks=checks,
            charts=Bound(charts) if charts else None,
            summary=Bound(summary) if summary else None,
            explain=Bound(explain),
            on_demand=on_demand,
            costly=costly,
        )

    return declare


def check(
    description: str, default: Rule | None = None, *, name: str = "", on: Sequence[str] = ()
) -> Callable[[Callable[..., Verdict]], Check]:
    """Make a function the check of its name. ``description`` says what holds if it passes."""

    def declare(function: Callable[..., Verdict]) -> Check:
        test = Bound(function)
        return Check(
            name or function.__name__, description, test, default or Rule(), test.needs, on
        )

    return declare
