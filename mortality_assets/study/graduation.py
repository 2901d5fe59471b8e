"""``[graduation]``, which ``[population]`` and ``[candidates]`` use too."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from mortality_assets.study.base import AgeRange, Method


class GraduationMethod(Method):
    """The keys of every method."""

    #: By default from the first to the last age with data.
    ages: AgeRange | None = None


class NoGraduation(GraduationMethod):
    formula: ClassVar[str] = "q = q_raw"

    method: Literal["none"] = "none"


class WhittakerHenderson(GraduationMethod):
    formula: ClassVar[str] = (
        "q minimises Σ w(q_raw − q)² + g Σ(Δ^m q)² with Σw = 1, so q = (W + g KᵀK)⁻¹ W q_raw"
    )

    method: Literal["whittaker-henderson"] = "whittaker-henderson"
    order: int = Field(3, ge=1, le=6)
    smoothing: float = Field(0.5, ge=0, le=1e12)
    weights: Literal["exposure", "equal"] = "exposure"


GraduationSettings = Annotated[NoGraduation | WhittakerHenderson, Field(discriminator="method")]
