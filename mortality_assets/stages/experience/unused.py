"""Keys of ``[experience]`` that have no effect on these data, and so cannot be meant."""

from collections.abc import Collection

from mortality_assets.message import Message, say
from mortality_assets.sources.core.names import key
from mortality_assets.sources.records.headers import group_name
from mortality_assets.stages.result import Result
from mortality_assets.study.experience import ExperienceSettings
from mortality_assets.text import spans

_FOR_RECORDS = (
    "exit_reasons",
    "other_exits",
    "exit_day",
    "leap_day",
    "reported_by",
    "joint_lives",
)


def column_named(name: str, data: Result) -> str | None:
    """The column of the data that a setting means, in any case."""
    spelt = {key(column): column for column in data.frame.columns.map(str)}
    return name if name in data.frame else spelt.get(key(name)) or spelt.get(key(group_name(name)))


def _is_set(settings: ExperienceSettings, name: str) -> bool:
    return bool(getattr(settings, name) != ExperienceSettings.model_fields[name].default)


def without_effect(
    settings: ExperienceSettings, data: Result, years: Collection[int] | None
) -> list[Message]:
    """``years`` are those that any period has or may have; None if that is not known."""
    said = []
    shares = settings.late_reports if isinstance(settings.late_reports, dict) else {}
    for name, by_year in (("year_weights", settings.year_weights), ("late_reports", shares)):
        if years is not None and (outside := by_year.keys() - set(years)):
            said.append(
                say(
                    "'{key}' names {years}, which no period has. Correct the year, or remove it.",
                    key=name,
                    years=spans(outside),
                )
            )
    if settings.complete_until and not settings.known_until:
        said.append(
            say(
                "'complete_until' is {day}, which has not come yet, so it is ignored. Set it to "
                "the last day for which all exits are in the data.",
                day=settings.complete_until,
            )
        )
    unused = ["missing_policies_leave"] * (not settings.snapshots)
    if data.figures["kind"] == "aggregates":
        unused += _FOR_RECORDS
        unused += ["complete_from", "complete_until"] * ("year" not in data.frame)
        said += [
            say("'by' names '{name}', but the data have no such column. Correct it.", name=name)
            for name in settings.by or ()
            if column_named(name, data) is None
        ]
    return said + [
        say("'{key}' has no effect on data of this kind. Remove it.", key=name)
        for name in unused
        if _is_set(settings, name)
    ]
