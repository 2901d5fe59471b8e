"""A tail that holds the rate constant."""

from dataclasses import dataclass

import numpy as np

from mortality_assets.message import Message, say
from mortality_assets.methods.tail.model import TailModel
from mortality_assets.model.arrays import Floats


@dataclass(frozen=True)
class Cap(TailModel):
    """q is the same at every age."""

    q: float

    def _rates(self, x: Floats) -> Floats:
        return np.full(x.shape, float(self.q))

    def working(self, age: int) -> Message:
        return say("the constant {q:.10g}", q=self.q)
