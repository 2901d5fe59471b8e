"""``[calibration]``: a reference table, fitted to a portfolio too small for a table of its own.

The methods are the files of ``calibrations``. Each subclasses ``Calibration`` and gives
``calibrate``, and may add its ``working``.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal

import pandas as pd
from numpy.typing import ArrayLike

from mortality_assets.message import Message, say
from mortality_assets.methods.calibration.shrinkage import CredibleFactors, RiskGroupFit
from mortality_assets.model.arrays import Floats
from mortality_assets.study.base import AgeRange, Method
from mortality_assets.study.named_table import NamedTable
from mortality_assets.study.registry import ByMethod


@dataclass(frozen=True)
class Calibrated:
    """What multiplies the reference: ``by_age(ages)`` at any ages, and perhaps by birth year."""

    by_age: Callable[[ArrayLike], Floats]
    degrees_of_freedom: float
    figures: Mapping[str, Any] = field(default_factory=dict)
    by_birth_year: CredibleFactors | None = None


class Calibration(Method, NamedTable):
    """``table`` names the reference.

    The ``cells`` have ``age``, ``deaths``, ``exposure``, the reference's rate ``q``, and
    ``birth_year`` where it is known.
    """

    family: ClassVar[str] = "calibration"
    elsewhere: ClassVar[dict[str, str]] = {"reference": "Name the reference with 'table'"}

    method: Any
    #: Left out, the second order, or the first if the reference has no other.
    order: Literal[1, 2] = 2
    #: The ages whose experience is used. The calibrated curve has all ages of the reference.
    ages: AgeRange | None = None

    def calibrate(self, cells: pd.DataFrame) -> Calibrated:
        raise NotImplementedError

    def working(self, cells: pd.DataFrame, age: int) -> list[Message]:
        """How the factor of this age came about."""
        return [say("The factor is {factor:.8g}.", factor=self.calibrate(cells).by_age([age])[0])]

    @property
    def has_birth_year_factors(self) -> bool:
        """Whether the study has the asset ``birth_year_factors``."""
        return False

    @property
    def group_column(self) -> str | None:
        """The column that names the groups of the asset ``risk_groups``, if there is one."""
        return None

    def calibrate_groups(self, cells: pd.DataFrame) -> RiskGroupFit:
        """With a ``group_column``: each group's factors, where ``q`` is the calibrated rate."""
        raise NotImplementedError


CalibrationSettings = ByMethod[Calibration]
