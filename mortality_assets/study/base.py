"""What all sections of study.toml share."""

from typing import Annotated, Any, ClassVar, Self, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ModelWrapValidatorHandler,
    model_validator,
)

from mortality_assets.model.partition import FIRST_YEAR, LAST_YEAR, MAX_AGE

_T = TypeVar("_T")


def _ascending(pair: tuple[int, int]) -> tuple[int, int]:
    if pair[0] > pair[1]:
        raise ValueError(f"give the lower bound first: [{pair[1]}, {pair[0]}]")
    return pair


def _as_list(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


Age = Annotated[int, Field(ge=0, le=MAX_AGE)]
Year = Annotated[int, Field(ge=FIRST_YEAR, le=LAST_YEAR)]
AgeRange = Annotated[tuple[Age, Age], AfterValidator(_ascending)]
YearRange = Annotated[tuple[Year, Year], AfterValidator(_ascending)]
Level = Annotated[float, Field(gt=0, lt=1)]
OneOrMore = Annotated[tuple[_T, ...], BeforeValidator(_as_list), Field(min_length=1)]


class Section(BaseModel):
    """A table in study.toml, as it applies to one sex."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, populate_by_name=True, defer_build=True
    )

    #: Keys that only say where and how to read data. The data's own hash stands for them, so
    #: they are left out of the settings that stages see. Each needs a default.
    reading_keys: ClassVar[frozenset[str]] = frozenset()

    reason: str | None = None

    @model_validator(mode="wrap")
    @classmethod
    def _true_is_no_number(cls, keys: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        """Pydantic would read ``error = true`` as a margin of 100 %."""
        section = validate(keys)
        for key, value in keys.items() if isinstance(keys, dict) else ():
            if isinstance(value, bool) and type(getattr(section, key, None)) in (int, float):
                raise ValueError(f"'{key}' takes a number, not true or false")
        return section

    def in_effect(self) -> dict[str, Any]:
        """The settings that can change a number, with their defaults filled in."""
        ignored = {"reason", *self.reading_keys}
        dumped = self.model_dump(mode="json", exclude=ignored)
        return {key: _in_effect(getattr(self, key), value) for key, value in dumped.items()}


def _in_effect(value: object, dumped: Any) -> Any:
    if isinstance(value, Section):
        return value.in_effect()
    if isinstance(value, list | tuple):
        return [_in_effect(*pair) for pair in zip(value, dumped, strict=True)]
    if isinstance(value, dict):
        return {k: _in_effect(v, dumped[k]) for k, v in zip(dumped, value.values(), strict=True)}
    return dumped


class Method(Section):
    """A section that chooses a method. Its subclasses form unions, tagged by ``method``."""

    #: The method's formula in plain text, for the UI, ``explain`` and the report.
    formula: ClassVar[str]
