"""What the list of runs tells of each: who launched it, what it computes, and why."""

import getpass
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress

from mortality_assets.derivation.task import Action, Task
from mortality_assets.text import printable

#: The UI shows the first of these as "Launched by".
USER = "user"
_LAUNCHERS = (USER, "dagster/schedule_name", "dagster/sensor_name")
COMPUTES, WHY = "mortality/computes", "mortality/why"
#: PostgreSQL indexes a tag's value, and so limits its length.
_LONGEST = 400


def by_command(command: str) -> dict[str, str]:
    with suppress(KeyError, OSError):  # A container's user may have no name.
        return {USER: f"{getpass.getuser()} ({command})"}
    return {USER: command}


def by_run(tags: Mapping[str, str]) -> dict[str, str]:
    """A run that another starts was launched by whoever launched that one."""
    return {key: tags[key] for key in _LAUNCHERS if key in tags}


def chosen_again(tags: Mapping[str, str]) -> dict[str, str]:
    """A planned run that is re-executed has inherited tags that no longer hold."""
    return {USER: "re-executed in Dagster", WHY: "it was re-executed"} if WHY in tags else {}


def _listed(texts: Iterable[str], between: str) -> str:
    text = printable(between.join(dict.fromkeys(texts)))
    return text if len(text) <= _LONGEST else text[: _LONGEST - 1] + "…"


def work_of(tasks: Sequence[Task]) -> dict[str, str]:
    made = (task.node.asset for task in tasks if task.action in (Action.COMPUTE, Action.PUBLISH))
    causes = (cause for task in tasks for cause in task.causes or [task.reason])
    return {COMPUTES: _listed(made, ", ") or "nothing", WHY: _listed(causes, "; ") or "no change"}
