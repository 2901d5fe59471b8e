"""All that another package needs to add a method, a check or a stage."""

from mortality_assets.errors import InputError, MethodError
from mortality_assets.message import say
from mortality_assets.methods.graduation.law import Law
from mortality_assets.methods.graduation.observed import Observed
from mortality_assets.methods.graduation.result import Graduation
from mortality_assets.methods.trend.fit import TrendFit
from mortality_assets.methods.trend.history import History
from mortality_assets.model.partition import Partition
from mortality_assets.stages.chart import Chart, Series
from mortality_assets.stages.contract import (
    BySex,
    Cell,
    From,
    Previous,
    Rule,
    Step,
    Trace,
    Verdict,
    check,
    stage,
)
from mortality_assets.stages.result import Result
from mortality_assets.study.base import Section
from mortality_assets.study.calibration import Calibrated, Calibration
from mortality_assets.study.graduation import GraduationMethod, LawMethod
from mortality_assets.study.tail import Curve, SupportedTail, TailMethod
from mortality_assets.study.trend import FittedTrend

__all__ = [
    "BySex",
    "Calibrated",
    "Calibration",
    "Cell",
    "Chart",
    "Curve",
    "FittedTrend",
    "From",
    "Graduation",
    "GraduationMethod",
    "History",
    "InputError",
    "Law",
    "LawMethod",
    "MethodError",
    "Observed",
    "Partition",
    "Previous",
    "Result",
    "Rule",
    "Section",
    "Series",
    "Step",
    "SupportedTail",
    "TailMethod",
    "Trace",
    "TrendFit",
    "Verdict",
    "check",
    "say",
    "stage",
]
