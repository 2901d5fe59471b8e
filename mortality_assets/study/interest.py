"""The key ``interest``: one rate, or a file of spot rates."""

from typing import Annotated, Any

from pydantic import AfterValidator, Discriminator, Tag, model_validator

from mortality_assets.model.interest import LOWEST_RATE
from mortality_assets.study.reading import Files


class SpotRatesFile(Files):
    """A file with the columns ``term`` and ``rate``. Plain text in its place is the file's name."""

    @model_validator(mode="before")
    @classmethod
    def _name_alone(cls, keys: Any) -> Any:
        if isinstance(keys, str) and keys.strip().endswith("%"):
            raise ValueError("give the interest rate as a fraction: 0.0225 for 2.25 %")
        return {"file": keys} if isinstance(keys, str) else keys


def _is_a_fraction(rate: float) -> float:
    if not LOWEST_RATE <= rate < 1:
        raise ValueError("give the interest rate as a fraction: 0.0225 for 2.25 %")
    return rate


def _form(value: Any) -> str:
    is_number = isinstance(value, str) and value.replace(".", "").lstrip("-").isdigit()
    return "<file>" if isinstance(value, str | dict | SpotRatesFile) and not is_number else "<rate>"


InterestSetting = Annotated[
    Annotated[float, AfterValidator(_is_a_fraction), Tag("<rate>")]
    | Annotated[SpotRatesFile, Tag("<file>")],
    Discriminator(_form),
]
