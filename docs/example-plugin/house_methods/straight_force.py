"""A tail whose force of mortality rises in a straight line."""

from typing import Literal

import numpy as np

from mortality_assets.plugin_api import Curve, SupportedTail


class StraightForce(SupportedTail):
    formula = "q = 1 − exp(−(a + bx))"
    method: Literal["straight-force"]

    def fit(self, curve: Curve) -> dict[str, float]:
        q = curve.on_support()
        b, a = np.polyfit(q.index, -np.log1p(-q), 1)
        return {"a": a, "b": b}

    def rates(self, ages: np.ndarray, parameters: dict[str, float]) -> np.ndarray:
        return 1 - np.exp(-(parameters["a"] + parameters["b"] * ages))
