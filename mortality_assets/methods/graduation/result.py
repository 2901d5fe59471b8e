"""What every graduation returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from mortality_assets.errors import MethodError
from mortality_assets.model.arrays import Floats, Ints, frozen
from mortality_assets.model.display import Displayed
from mortality_assets.model.tables import PeriodTable
from mortality_assets.text import spans


@dataclass(frozen=True, eq=False, repr=False)
class Graduation(Displayed):
    """Raw and graduated rates at consecutive ages. A missing rate is NaN."""

    ages: Ints
    q_raw: Floats
    q: Floats
    #: How many parameters the fit used up; for a smoother, the trace of its matrix.
    degrees_of_freedom: float
    #: What the fit estimated or chose.
    parameters: Mapping[str, float] = field(default_factory=dict)
    #: Of q, where the method gives one.
    standard_error: Floats | None = None
    #: For a linear method, the matrix S of q = S q_raw.
    smoother: Floats | None = None

    def __post_init__(self) -> None:
        for name in ("q_raw", "q", "standard_error", "smoother"):
            if getattr(self, name) is not None:
                vars(self)[name] = frozen(getattr(self, name))

    def to_frame(self) -> pd.DataFrame:
        frame = pd.DataFrame({"age": self.ages, "q_raw": self.q_raw, "q": self.q})
        if self.standard_error is None:
            return frame
        return frame.assign(standard_error=self.standard_error)

    def to_table(self, name: str = "") -> PeriodTable:
        """The graduated rates as a table, without the ends that a moving average loses."""
        return PeriodTable.from_frame(self.to_frame().dropna(subset="q"), name=name)

    def __repr__(self) -> str:
        parameters = "".join(f", {name} = {value:.6g}" for name, value in self.parameters.items())
        return (
            f"{type(self).__name__}(ages {spans(self.ages)}, "
            f"{self.degrees_of_freedom:.4g} degrees of freedom{parameters})"
        )


def probabilities(ages: Ints, q: Floats, remedy: str) -> Floats:
    """The rates, unless one lies outside [0, 1] by more than the arithmetic's own rounding."""
    rounding = 1e-13 * np.nanmax(np.abs(q), initial=0.0)
    for wrong, fault in ((q < -rounding, "negative"), (q > 1 + rounding, "above 1")):
        if wrong.any():
            raise MethodError(
                f"The graduated rate is {fault} at age {spans(ages[wrong])}. {remedy}"
            )
    return np.clip(q, 0.0, 1.0)
