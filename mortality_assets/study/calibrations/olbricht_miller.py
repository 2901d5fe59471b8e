"""The method of Olbricht and Miller: a robust broken line through ln(q_raw / q_ref)."""

from typing import ClassVar, Literal

import pandas as pd

from mortality_assets.message import Message, say
from mortality_assets.methods.calibration.olbricht_miller import OlbrichtMillerFit, olbricht_miller
from mortality_assets.study.base import Age
from mortality_assets.study.calibration import Calibrated, Calibration


class OlbrichtMiller(Calibration):
    formula: ClassVar[str] = say(
        "q = exp(f_x + σ²/2) · q_ref, where f is constant up to a knot, linear after it, "
        "and minimises Σ l · |ln(q_raw / q_ref) − f|"
    )
    typeset: ClassVar[str] = (
        'q_x = e^(f_x + sigma^2 \\/ 2) q_x^"ref", quad f_x = a + b max(0, x - x_0)'
    )

    method: Literal["olbricht-miller"]
    #: The age up to which f is constant. Left out, it is found by least squares.
    knot: Age | None = None
    #: σ comes from the residuals' interquartile range, or their median absolute deviation.
    sigma: Literal["iqr", "mad"] = "iqr"
    #: An age without deaths takes the smallest ratio of the others, or is left out.
    without_deaths: Literal["smallest", "omit"] = "smallest"
    #: How f goes on above the last age with experience.
    beyond: Literal["constant", "linear"] = "constant"

    def _fit(self, cells: pd.DataFrame) -> OlbrichtMillerFit:
        keys = self.model_dump(include={"knot", "sigma", "without_deaths", "beyond"})
        return olbricht_miller(cells["age"], cells["deaths"], cells["exposure"], cells["q"], **keys)

    def calibrate(self, cells: pd.DataFrame) -> Calibrated:
        fit = self._fit(cells)
        figures = {"knot": fit.knot, "level": fit.level, "slope": fit.slope, "sigma": fit.sigma}
        return Calibrated(fit.factors, 3 if self.knot is None else 2, figures)

    def working(self, cells: pd.DataFrame, age: int) -> list[Message]:
        fit = self._fit(cells)
        held = min(age, fit.ages[-1]) if self.beyond == "constant" else age
        line, sigma = float(fit.line(age)), fit.sigma
        found = say("by least squares") if self.knot is None else say("as given")
        spread = say("interquartile range / 1.35") if self.sigma == "iqr" else "MAD / 0.6745"
        above = say("Above the last age with experience, f is held at f_{age}", age=held)
        return [
            say("The knot is {knot}, {found}", knot=fit.knot, found=found),
            *[above] * bool(held < age),
            say(
                "f_{age} = {level:.8g} + {slope:.8g} · max(0, {age} − {knot}) = {line:.8g}",
                age=held,
                level=fit.level,
                slope=fit.slope,
                knot=fit.knot,
                line=line,
            ),
            say("σ = the residuals' {spread} = {sigma:.8g}", spread=spread, sigma=sigma),
            say(
                "k = exp({line:.8g} + {sigma:.8g}²/2) = {k:.8g}",
                line=line,
                sigma=sigma,
                k=fit.factors(age),
            ),
        ]
