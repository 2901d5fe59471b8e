"""One factor for all ages."""

from typing import ClassVar, Literal

import numpy as np
import pandas as pd

from mortality_assets.message import Message, say
from mortality_assets.methods.calibration.factor import one_factor
from mortality_assets.study.calibration import Calibrated, Calibration
from mortality_assets.study.calibrations._working import overall_line


class OneFactor(Calibration):
    formula: ClassVar[str] = say("q = f · q_ref, with f = Σd / Σ(l · q_ref)")
    typeset: ClassVar[str] = 'q_x = f dot q_x^"ref", quad f = (sum d_x) / (sum l_x q_x^"ref")'

    method: Literal["factor"]

    def calibrate(self, cells: pd.DataFrame) -> Calibrated:
        factor = one_factor(cells["deaths"], cells["exposure"], cells["q"])
        return Calibrated(lambda ages: np.full(np.shape(ages), factor), 1)

    def working(self, cells: pd.DataFrame, age: int) -> list[Message]:
        return [overall_line(cells)]
