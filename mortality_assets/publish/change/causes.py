"""What differs between two derivations, in the order in which the change is split."""

from collections.abc import Iterator

from mortality_assets.publish.change.hybrid import Key, Mixture, Side
from mortality_assets.stages.asset import split_name
from mortality_assets.stages.contract import settings_of
from mortality_assets.study.base import Section
from mortality_assets.study.settings import Settings

CODE = "code"
#: A later period moves the year from which the trend is counted.
BASE_YEAR = "base year"
_MAIN_DATA = ("experience", "population")
_SECTIONS = ("table", *Settings.model_fields, "segment")


def _data_cause(section: str) -> str:
    section = split_name(section)[1]
    return section if section in _MAIN_DATA else f"data of [{section}]"


def _settings_cause(section: str) -> str:
    section = split_name(section)[1]
    return "top-level settings" if section == "table" else f"[{section}]"


_ORDER = [
    *dict.fromkeys(map(_data_cause, (*_MAIN_DATA, *_SECTIONS))),
    BASE_YEAR,
    *map(_settings_cause, _SECTIONS),
    CODE,
]


def _differs(before: Side, after: Side, key: Key) -> bool:
    old, new = before.results.get(key), after.results.get(key)
    if old is None or new is None:
        return True
    # Parsed, since one version may know defaults that the other does not.
    was, now = (_section(side, key) for side in (before, after))
    return was.in_effect() != now.in_effect() if was and now else old.version != new.version


def _section(side: Side, key: Key) -> Section | None:
    return side.sources[key].settings if key in side.sources else None


def _changes(before: Side, after: Side) -> Iterator[tuple[str, Key]]:
    for key, source in (before.sources | after.sources).items():
        if not _differs(before, after, key):
            continue
        if source.kind == "settings":
            yield _settings_cause(source.section), key
        elif key in before.results and key in after.results:
            yield _why_data_differ(before, after, key, source.section), key


def _why_data_differ(before: Side, after: Side, key: Key, section: str) -> str:
    """If the same files gave other values, it is down to how they were read."""
    old, new = ({o.sha256 for o in side.results[key].origins} for side in (before, after))
    if before.period != after.period or old != new:
        return _data_cause(section)
    was, now = (_section(side, (settings_of(section), key[1])) for side in (before, after))
    if was is not None and was == now:
        if before.has_other_code(key) or after.has_other_code(key):
            return CODE
        return _data_cause(section)
    return _settings_cause(section)


def causes(before: Side, after: Side) -> dict[str, list[Key]]:
    """Each cause with the inputs that it replaces."""
    found: dict[str, list[Key]] = {}
    for cause, key in _changes(before, after):
        found.setdefault(cause, []).append(key)
    if before.period != after.period:
        found[BASE_YEAR] = []
    return {cause: found[cause] for cause in _ORDER if cause in found}


def _changed_data(before: Side, after: Side) -> list[Key]:
    shared = (key for key in before.sources if key in after.sources)
    return [k for k in shared if before.sources[k].kind == "data" and _differs(before, after, k)]


def start(before: Side, after: Side) -> Mixture:
    """The earlier inputs. Data that only the later settings call for wait there unread."""
    later = {key: after.results[key] for key, s in after.sources.items() if s.kind == "data"}
    earlier = {key: before.results[key] for key in before.sources}
    periods = dict.fromkeys(_changed_data(before, after), before.period)
    return Mixture(before.period, later | earlier, periods)
