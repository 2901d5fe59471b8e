"""No graduation."""

from typing import Literal

from mortality_assets.message import say
from mortality_assets.methods.graduation.observed import Observed
from mortality_assets.methods.graduation.result import Graduation
from mortality_assets.study.graduation import GraduationMethod


class NoGraduation(GraduationMethod):
    formula = "q = q_raw"
    fits_infants = True
    smooths = False

    method: Literal["none"] = "none"

    def graduate(self, observed: Observed) -> Graduation:
        return Graduation(observed.ages, observed.q, observed.q, int(observed.rates["q"].count()))

    def working(self, observed: Observed, fit: Graduation, age: int, q: float) -> list[str]:
        return [say("q = q_raw = {q:.8g}", q=q)]
