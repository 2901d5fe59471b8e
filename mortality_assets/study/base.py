"""What all sections of study.toml share."""

from collections.abc import Iterator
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
from mortality_assets.study.registry import method_class, method_names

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

    #: Why these settings were chosen. The report and ``explain`` quote it.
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
    """A section that chooses a method, and the method itself: settings, formula, fit and working.

    A family's base class sets ``family``. Each method of it is a subclass with
    ``method: Literal["its-name"]``, in the file ``its_name.py`` of the family's package or behind
    an entry point of another package. A field of the type ``ByMethod[Base]`` takes any of them.
    """

    #: Such as ``tail``, whose methods are the files of ``study/tails``.
    family: ClassVar[str] = ""
    #: The method's formula in plain text, for the UI, ``explain`` and the report.
    formula: ClassVar[str]
    #: The same in the notation of Typst, for the report.
    typeset: ClassVar[str] = ""

    @classmethod
    def names(cls) -> list[str]:
        """The methods of this family, ours first."""
        return method_names(cls.family)

    @classmethod
    def named(cls, name: str) -> type[Self] | None:
        """The class of one of them. Only its own file is imported."""
        return method_class(cls.family, name)


def sections_in(value: object) -> Iterator[Section]:
    """A section and all that are nested in it."""
    if isinstance(value, Section):
        yield value
        value = vars(value)
    if isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from sections_in(item)
