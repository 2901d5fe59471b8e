"""From the options of ``mortality compare`` to settings, cells and tables."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from mortality_assets.cli.options import pair_of
from mortality_assets.cli.output import note
from mortality_assets.cli.set_option import assigned
from mortality_assets.cli.table_options import chosen_table
from mortality_assets.errors import InputError, suggestion
from mortality_assets.model.partition import SEXES
from mortality_assets.stages.experience.from_files import Experience
from mortality_assets.stages.monitoring.expected_table import ExpectedTable
from mortality_assets.stages.projection.table_source import named_for_other_sex
from mortality_assets.study.load import validated
from mortality_assets.study.monitoring import ActualExpectedSettings

Keys = dict[str, Any]


def settings(ages: str | None, bands: Sequence[str] | None, **keys: Any) -> ActualExpectedSettings:
    keys["ages"] = pair_of("ages", ages, "60-95")
    for text in bands or ():
        name, _, bounds = text.partition("=")
        if not bounds:
            raise InputError(f"--bands {text}: write a column and its bounds, like age=30,45,60.")
        keys.setdefault("bands", {})[name.strip()] = bounds.strip("[] ").split(",")
    given = {key: value for key, value in keys.items() if value not in (None, [])}
    return validated(ActualExpectedSettings, given, "The options")


def check_chart(path: Path | None) -> None:
    if path is not None and path.suffix.lower() not in (".png", ".svg"):
        raise InputError(f"--chart {path}: give a file name that ends in .png or .svg.")


def classes(options: Sequence[str] | None) -> list[Keys]:
    """From ``sex=female,smoker=yes:soa:3268``."""
    found = []
    for text in options or ():
        labels, _, table = text.partition(":")
        pairs = [pair.partition("=") for pair in labels.split(",")]
        if not (table and all(name and equals for name, equals, _ in pairs)):
            raise InputError(
                f"--table-for {text}: write the labels, a colon and the table, like "
                "sex=male,smoker=yes:soa:3267."
            )
        found.append({"when": {name.strip(): label for name, _, label in pairs}, "table": table})
    return found


def other_tables(options: Sequence[str] | None) -> dict[str, Keys]:
    """From ``soa:1148``, or from ``NAME={ table = …, improvement = … }`` as in study.toml."""
    found = {}
    for text in options or ():
        named = assigned([text]) if re.match(r"[\w -]+=", text) else {text: text}
        for name, keys in named.items():
            found[name] = keys if isinstance(keys, dict) else {"table": keys}
    return found


def columns_in(tables: Sequence[Keys]) -> list[str]:
    """Those that the tables' classes name."""
    listed = (own for keys in tables for own in keys.get("classes", ()) if isinstance(own, dict))
    return [name for own in listed for name in own.get("when", ())]


def of_sex(found: Experience, sex: str | None) -> Experience:
    """The cells that the option chooses. A file without sexes takes the one that is named."""
    if sex is None:
        return found
    cells, sex = found.frame, sex.lower()
    present = list(cells["sex"].unique())
    if sex not in SEXES:
        raise InputError(f"There is no sex {sex!r}. {suggestion(sex, SEXES)}")
    if sex == "all" or present == ["all"]:
        return replace(found, frame=cells.assign(sex=sex))
    if sex not in present:
        raise InputError(f"--sex {sex}: the file has only {', '.join(present)}.")
    return replace(found, frame=cells[cells["sex"] == sex])


def _for_sex(value: Any, sex: str) -> Any:
    """Any value may be given as ``{ male = …, female = … }``."""
    if isinstance(value, list):
        return [_for_sex(item, sex) for item in value]
    if not isinstance(value, dict):
        return value
    if sex in value:
        return _for_sex(value[sex], sex)
    return {key: _for_sex(item, sex) for key, item in value.items()}


def tables_for(
    sexes: Sequence[str], keys: Keys, for_women: Mapping[str, Any], unisex: bool = False
) -> dict[str, ExpectedTable]:
    """Each sex's table. ``for_women`` has the keys that differ for them."""
    for_women = {key: value for key, value in for_women.items() if value is not None}
    if for_women and (unisex or "female" not in sexes):
        option = next(iter(for_women))
        note(f"Warning: no women are compared on their own, so --female-{option} has no effect.")
    tables, warnings = {}, []
    for sex in sexes:
        whose = "all" if unisex else sex
        own = _for_sex(keys, whose) | (dict(for_women) if whose == "female" else {})
        tables[sex], found = chosen_table(own, whose, "--kind generation")
        warnings += found
        if sex == "all" and not unisex:
            warnings += named_for_other_sex([each.table.name for each in tables[sex].tables], "all")
    if not unisex and len({own.to_result().version for own in tables.values()}) < len(tables):
        warnings.append(
            "both sexes are compared with the same rates. If those are for one sex, give --sex "
            "or --female-table, and if they are for both, --unisex."
        )
    for warning in dict.fromkeys(warnings):
        note(f"Warning: {warning}")
    return tables
