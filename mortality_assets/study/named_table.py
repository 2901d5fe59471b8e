"""A section or key whose only data are one table."""

from typing import Any, ClassVar

from pydantic import model_validator

from mortality_assets.study.reading import TableChoice


class NamedTable(TableChoice):
    """``file = "…"`` means ``table = "…"``, and so does plain text in place of the section."""

    #: Keys that users look for here, and where each belongs.
    elsewhere: ClassVar[dict[str, str]] = {}

    @model_validator(mode="before")
    @classmethod
    def _usual_spellings(cls, keys: Any) -> Any:
        if isinstance(keys, str):
            return {"table": keys}
        if not isinstance(keys, dict):
            return keys
        for key in cls.elsewhere.keys() & keys.keys():
            raise ValueError(f"'{key}' is no key here. {cls.elsewhere[key]}")
        if "file" not in keys:
            return keys
        if "table" in keys or not isinstance(keys["file"], str):
            raise ValueError("name one table, in quotes, with either 'table' or 'file'")
        return {"table" if key == "file" else key: value for key, value in keys.items()}
