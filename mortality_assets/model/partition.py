"""Sex, risk and observation period."""

import re
from dataclasses import dataclass
from typing import Literal, NamedTuple

from mortality_assets.errors import InputError

Sex = Literal["male", "female", "all"]
SEXES: tuple[Sex, ...] = ("male", "female", "all")

OTHER_SEX: dict[Sex, Sex] = {"male": "female", "female": "male", "all": "all"}
Risk = Literal["death", "survival"]

MAX_AGE = 150
FIRST_YEAR, LAST_YEAR = 1600, 2400


@dataclass(frozen=True, order=True)
class Period:
    """From 1 January of the first year to 31 December of the last."""

    first: int
    last: int

    def __post_init__(self) -> None:
        if not FIRST_YEAR <= self.first <= self.last <= LAST_YEAR:
            raise InputError(
                f"{self} is no period. Give the earlier year first, "
                f"and both between {FIRST_YEAR} and {LAST_YEAR}."
            )

    @classmethod
    def parse(cls, text: str) -> "Period":
        """Read ``2001-2004``, or ``2004`` for a single year."""
        match = re.fullmatch(r"\s*(\d{4})\s*(?:[-–—/]\s*(\d{4})\s*)?", text)
        if not match:
            raise InputError(f"{text!r} is no period. Write it like 2001-2004.")
        return cls(int(match[1]), int(match[2] or match[1]))

    @property
    def years(self) -> range:
        return range(self.first, self.last + 1)

    @property
    def middle(self) -> float:
        """The year that a table of this period belongs to: 2002.5 for 2001–2004."""
        return (self.first + self.last) / 2

    def __str__(self) -> str:
        return f"{self.first}-{self.last}"


class Partition(NamedTuple):
    sex: Sex
    period: Period

    def __str__(self) -> str:
        return f"{self.sex} {self.period}"
