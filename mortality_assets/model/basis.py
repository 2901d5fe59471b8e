"""The basis of a table or an experience: what its rates measure, as far as that is known."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, Literal, Self, get_args

from mortality_assets.errors import InputError, suggestion
from mortality_assets.message import Message, joined, say

AgeBasis = Literal["exact", "nearest", "last", "next", "year-difference"]
AgeChange = Literal["birthday", "anniversary", "new-year"]

#: The mean exact age at which the year of q_x starts, less x.
_STARTS: dict[tuple[AgeBasis, AgeChange], float] = {
    ("exact", "birthday"): 0.0,
    ("nearest", "anniversary"): 0.0,
    ("nearest", "new-year"): 0.0,
    ("last", "anniversary"): 0.5,
    ("last", "new-year"): 0.5,
    ("next", "anniversary"): -0.5,
    ("next", "new-year"): -0.5,
    ("year-difference", "anniversary"): 0.0,
    ("year-difference", "new-year"): -0.5,
}
_AGES = {
    "exact": say("exact age"),
    "nearest": say("age nearest birthday"),
    "last": say("age last birthday"),
    "next": say("age next birthday"),
    "year-difference": say("age as calendar year less birth year"),
}
_DECREMENTS = {"death": say("deaths"), "lapse": say("lapses"), "disability": say("disability")}


def age_rule(
    age_basis: AgeBasis | None, age_changes_on: AgeChange | None
) -> tuple[AgeBasis | None, AgeChange | None]:
    """The pair with its defaults: ``exact`` goes with the birthday, others with the anniversary."""
    for value, kind in ((age_basis, AgeBasis), (age_changes_on, AgeChange)):
        if value is not None and value not in get_args(kind):
            raise InputError(f"{value!r} is not known here. {suggestion(value, get_args(kind))}")
    if age_basis is None and age_changes_on in (None, "birthday"):
        return age_changes_on and "exact", age_changes_on
    if age_basis is None:
        raise InputError(
            f'age_changes_on = "{age_changes_on}" needs the age that is counted on that day. '
            'Add age_basis = "nearest", "last", "next" or "year-difference".'
        )
    change = age_changes_on or ("birthday" if age_basis == "exact" else "anniversary")
    if (age_basis, change) not in _STARTS:
        raise InputError(
            f'age_basis = "{age_basis}" cannot change on "{change}". Only "exact" changes on the '
            '"birthday", and all others on the "anniversary" or at the "new-year".'
        )
    return age_basis, change


@dataclass(frozen=True)
class Basis:
    """None means unknown. An unknown part agrees with everything."""

    #: What leaves the portfolio: ``death``, ``lapse``, ``disability``, …
    decrement: str | None = None
    #: 1 with safety margins, 2 as the best estimate.
    order: Literal[1, 2] | None = None
    #: The calendar year that the rates belong to: 2002.5 for 2001–2004.
    base_year: float | None = None
    age_basis: AgeBasis | None = None
    age_changes_on: AgeChange | None = None
    #: Whether the rates depend on the years since entry, or stem from the first of them alone.
    select: bool | None = None
    weight: Literal["count", "amount"] | None = None
    #: Set where the rates are those that one cohort meets, and not those of one calendar year.
    birth_year: int | None = None

    def __post_init__(self) -> None:
        age_basis, change = age_rule(self.age_basis, self.age_changes_on)
        year = None if self.base_year is None else float(self.base_year)
        vars(self).update(age_basis=age_basis, age_changes_on=change, base_year=year)

    def __bool__(self) -> bool:
        """Whether anything is known."""
        return bool(self.known())

    def known(self) -> dict[str, Any]:
        """The known parts, as JSON values. ``Basis(**known)`` is the basis again."""
        parts = ((part.name, getattr(self, part.name)) for part in fields(self))
        return {name: value for name, value in parts if value is not None}

    def but(self, **parts: Any) -> Self:
        """With these parts changed. A new age basis brings its own default day of change."""
        return replace(self, **({"age_changes_on": None} if "age_basis" in parts else {}) | parts)

    def updated(self, other: "Basis | Mapping[str, Any]") -> Self:
        """With all that the other one knows."""
        parts = other.known() if isinstance(other, Basis) else other
        return self.but(**{name: value for name, value in parts.items() if value is not None})

    @property
    def age_start(self) -> float | None:
        """The mean exact age at which the year of q_x starts, less x: 0, ½ or −½."""
        if self.age_basis is None or self.age_changes_on is None:
            return None
        return _STARTS[self.age_basis, self.age_changes_on]

    def differences(self, other: "Basis") -> list[str]:
        """The parts that both know and that differ. Age bases that start alike agree."""
        own, others = self._compared(), other._compared()
        return [part for part in own if part in others and own[part] != others[part]]

    def _compared(self) -> dict[str, Any]:
        parts = self.known()
        parts.pop("age_changes_on", None)
        if self.age_basis:
            parts["age_basis"] = self.age_start
        if self.decrement:
            parts["decrement"] = self.decrement.casefold()
        return parts

    def words(self) -> dict[str, Message]:
        """Each known part in words, under its name."""
        words = {}
        if self.decrement:
            words["decrement"] = _DECREMENTS.get(self.decrement) or say(
                "the decrement {name}", name=self.decrement
            )
        if self.order:
            words["order"] = say("first order") if self.order == 1 else say("second order")
        if self.base_year is not None:
            words["base_year"] = say("base year {year:.6g}", year=self.base_year)
        if self.birth_year is not None:
            words["birth_year"] = say("born {year}", year=self.birth_year)
        if self.age_basis:
            age = _AGES[self.age_basis]
            on_new_year = self.age_changes_on == "new-year"
            words["age_basis"] = say("{age} on 1 January", age=age) if on_new_year else age
        if self.select is not None:
            words["select"] = say("select") if self.select else say("not select")
        if self.weight:
            words["weight"] = say("by count") if self.weight == "count" else say("by amount")
        return words

    def describe(self) -> Message:
        """Such as: deaths, second order, base year 2002.5, exact age, not select, by count."""
        return joined(self.words().values(), ", ") if self else say("not stated")

    def __repr__(self) -> str:
        return f"Basis({', '.join(f'{name}={value!r}' for name, value in self.known().items())})"


UNKNOWN = Basis()
