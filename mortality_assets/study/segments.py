"""``[segmentation]`` and ``[segments]``: the parts of a portfolio that get a table of their own."""

import re
import unicodedata
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from mortality_assets.model.partition import Sex
from mortality_assets.study.base import Age, AgeRange, Section
from mortality_assets.study.reading import Files

MOST_SEGMENTS = 100
#: What settings and results call the study's own table, beside its segments.
WHOLE = "whole"

SegmentMethod = Literal["own", "factor", "olbricht-miller", "credibility", "shares"]
Name = Annotated[str, Field(min_length=1, max_length=100)]
Figure = Annotated[float, Field(ge=0, le=100)]


def label_key(label: object) -> str:
    """Labels are the same if they differ only in case, padding or Unicode form."""
    if isinstance(label, float) and label.is_integer():
        label = int(label)
    return " ".join(unicodedata.normalize("NFKC", str(label)).casefold().split())


def segment_key(name: str) -> str:
    """A segment's name, in the characters that asset keys and paths allow."""
    name = unicodedata.normalize("NFC", name.strip())
    return re.sub(r"[^A-Za-z0-9_-]", lambda found: escaped(found[0]), name) or "_"


def escaped(character: str) -> str:
    return "_" if character.isascii() else f"u{ord(character):04x}"


def _as_labels(value: Any) -> Any:
    labels = value if isinstance(value, list | tuple) else [value]
    return [str(label) if isinstance(label, int | float) else label for label in labels]


Labels = Annotated[tuple[str, ...], BeforeValidator(_as_labels), Field(min_length=1)]


class FiguresFile(Files):
    """A column of figures by age, and perhaps by sex."""

    reading_keys: ClassVar[frozenset[str]] = Files.reading_keys | {"column"}

    #: Its header. Left out, the name of the key, such as ``share``.
    column: Name | None = None

    @model_validator(mode="before")
    @classmethod
    def _name_alone(cls, keys: Any) -> Any:
        return {"file": keys} if isinstance(keys, str) else keys


def form_by_age(value: Any) -> str:
    if not isinstance(value, str | dict | FiguresFile):
        return "<value>"
    by_age = isinstance(value, dict) and value and all(str(key).isdigit() for key in value)
    return "<table>" if by_age else "<file>"


#: One number, numbers at some ages with straight lines between them, or a file's column.
ByAge = Annotated[
    Annotated[Figure, Tag("<value>")]
    | Annotated[dict[Age, Figure], Tag("<table>")]
    | Annotated[FiguresFile, Tag("<file>")],
    Discriminator(form_by_age),
]


class SegmentationSettings(Section):
    """How the segments' second-order rates come about."""

    #: How a segment gets its second-order rates.
    method: SegmentMethod = "own"
    #: A column of the experience. Each of its labels that no listed segment takes is a segment.
    by: Name | None = None
    #: The places to which the factors are rounded.
    decimals: int | None = Field(default=None, ge=1, le=15)
    #: Whether the segments are scaled so that, mixed by their exposure, they give the whole.
    balance: bool = False
    #: Segments, and perhaps "whole", from the lowest rates to the highest.
    order: tuple[Name, ...] = ()
    #: For ``shares``: the segment with the remaining share, if several have none of their own.
    base: Name | None = None
    #: The ages whose experience gives the factors.
    ages: AgeRange | None = None
    #: The standard deviation of the segments' levels. Left out, it is estimated.
    tau: float | None = Field(default=None, ge=0, le=10)
    #: Whether each segment's level is its own actual against expected, however few its deaths.
    full_credibility: bool = False
    #: For ``credibility``: the standard deviation of the factors by age. Left out, it is estimated.
    tau_age: float | None = Field(default=None, ge=0, le=10)
    #: For ``credibility``: the correlation of the factors of neighbouring ages.
    rho_age: float = Field(default=0.9, ge=0, le=1)

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.full_credibility and self.tau is not None:
            raise ValueError("'tau' has no use beside 'full_credibility'. Remove one")
        if len({label_key(name) for name in self.order}) < len(self.order) or len(self.order) == 1:
            raise ValueError("'order' lists two or more segments, each once, the lowest first")
        return self


class SegmentSettings(Section):
    """A segment's own keys. Any other key in its table replaces the study's."""

    #: The name as it is written.
    name: Name
    #: The labels that it takes, for each column of the experience.
    where: Annotated[dict[Name, Labels], Field(max_length=10)] = {}
    #: Left out, that of ``[segmentation]``. None for a variant, which has the whole's data.
    method: SegmentMethod | None = None
    #: For ``shares``: its share of the lives.
    share: ByAge | None = None
    #: For ``shares``: its rates as a multiple of the base segment's.
    ratio: ByAge | None = None
    #: Left out, those of the study.
    sexes: tuple[Sex, ...] | None = None

    @property
    def is_scaled(self) -> bool:
        """Whether its second order is the whole's, times factors."""
        return self.method not in (None, "own")

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if (self.share is None) != (self.ratio is None):
            raise ValueError("'share' and 'ratio' go together. Give both")
        if self.share is not None and self.method != "shares":
            raise ValueError("'share' and 'ratio' need method = \"shares\" in [segmentation]")
        if self.is_scaled and self.method != "shares" and not self.where:
            raise ValueError(
                f'method = "{self.method}" needs the segment\'s own data. '
                'Add where = { column = "label" }'
            )
        return self
