"""``[tail]``: what every method has that continues the curve to the final age."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any, ClassVar, Literal, Self, cast

import numpy as np
import pandas as pd
from pydantic import Field, create_model, field_validator, model_validator

from mortality_assets.errors import MethodError
from mortality_assets.message import say
from mortality_assets.methods.graduation.law_fit import fit_parameters
from mortality_assets.methods.graduation.laws import LAWS
from mortality_assets.methods.tail.model import TailModel, support_rates
from mortality_assets.methods.tail.sensitivity import SHIFTS
from mortality_assets.model.arrays import Floats
from mortality_assets.model.partition import Sex
from mortality_assets.study.base import Age, AgeRange, Method
from mortality_assets.study.graduation import GraduationMethod, LawMethod
from mortality_assets.study.registry import ByMethod, our_methods
from mortality_assets.text import spans

Coefficient = Annotated[float, Field(ge=-1e100, le=1e100)]
Force = Annotated[float, Field(gt=0, le=100)]
Parameters = Mapping[str, float]

#: Above this age most curves rest on too few lives to support a tail by default.
LAST_RELIABLE_AGE = 95
SUPPORT_LENGTH = 11


@dataclass(frozen=True, eq=False)
class Curve:
    """What a tail is fitted to."""

    #: The rates, indexed by age.
    q: pd.Series
    #: The first and the last age to fit on; (0, 0) for a method without a support.
    support: tuple[int, int]
    #: The last age before the tail; None if the tail takes over wherever it comes closest.
    last_age: int | None
    final_age: int
    sex: Sex

    def on_support(self, at_least: int = 2) -> pd.Series:
        """The rates to fit on. Fewer than ``at_least`` are an error."""
        return support_rates(self.q, self.support, at_least)

    def join(self) -> int:
        """The last age before the tail, for a method that needs the curve's rate there."""
        if self.last_age is None or self.last_age not in self.q.index:
            raise MethodError(
                f"The tail is to continue the curve from age {self.last_age}, but the curve "
                f"covers only {spans(self.q.index)}. Choose another from_age."
            )
        return self.last_age


class TailMethod(Method):
    """A method sets ``method`` and ``formula``, adds settings, and writes ``fit`` and ``rates``.

    To take given parameters in place of a fit, it gives the setting ``parameters`` a type.
    """

    family = "tail"
    #: Whether a table of deaths ends with q = 1, unless ``close`` says otherwise.
    closes_table: ClassVar[bool] = True
    #: Whether the formula holds before its first age too, so that it can be compared there.
    holds_before_join: ClassVar[bool] = False
    #: Keys that steer a fit, and so contradict given parameters.
    fit_keys: ClassVar[tuple[str, ...]] = ()

    method: Any
    #: The first age of the tail, or the age at which model and curve are "closest". Left out, the
    #: age after the support.
    from_age: Age | Literal["closest"] | None = None
    #: Where "closest" looks; by default from the first age of the support.
    search_ages: AgeRange | None = None
    #: Given parameters, in place of a fit. They need ``from_age``.
    parameters: Any = None
    #: Holds the tail at this rate from the age that reaches it.
    max_q: Annotated[float, Field(gt=0, le=1)] | None = None
    #: Whether the final age gets q = 1; by default for death, unless the rate is held constant.
    close: bool | None = None

    @field_validator("from_age", mode="before")
    @classmethod
    def _age_or_closest(cls, value: Any) -> Any:
        if value not in (None, "closest") and type(value) is not int:
            raise ValueError('give a whole age, or "closest"')
        return value

    @model_validator(mode="after")
    def _keys_fit_together(self) -> Self:
        if self.parameters is not None:
            if type(self).model_fields["parameters"].annotation is Any:
                raise ValueError("this method is always fitted. Remove 'parameters'")
            for key in self.fit_keys:
                if getattr(self, key):
                    raise ValueError(
                        f"'{key}' steers a fit, but 'parameters' are given. Remove one of them"
                    )
            if self.from_age is None:
                raise ValueError('given parameters need from_age: an age, or "closest"')
        if self.search_ages and self.from_age != "closest":
            raise ValueError("'search_ages' applies to from_age = \"closest\" only. Remove it")
        return self

    @abstractmethod
    def fit(self, curve: Curve) -> Parameters:
        """The parameters, by name. They are recorded, and are all that ``rates`` is given."""

    def rates(self, ages: Floats, parameters: Parameters) -> Floats:
        """q at these ages. The stage makes sure that they are valid."""
        raise NotImplementedError(f"{type(self).__name__} needs a method 'rates' or 'model'.")

    def working(self, age: int, parameters: Parameters) -> str:
        """The formula's right-hand side at this age, with the figures filled in."""
        return say("{q:.10g}", q=self.rates(np.array([float(age)]), parameters)[0])

    def model(self, parameters: Parameters) -> TailModel:
        """A method whose mathematics is a ``TailModel`` gives that in place of the two above."""
        return _Formula(self, parameters)

    def conditions(self, sex: Sex) -> list[str]:
        """A sentence for each condition that the fit meets. Each fixes one parameter."""
        return []

    def support_on(self, curve: pd.Series, last_age: int) -> tuple[int, int] | None:
        """The ages to fit on, if any. ``last_age`` is the tail's."""
        return None

    def youngest_age_read(self) -> int | None:
        """The curve below this age cannot change the tail. None if only the curve can tell."""
        is_given = self.parameters is not None and isinstance(self.from_age, int)
        return cast(int, self.from_age) - 1 if is_given else None

    @classmethod
    def names(cls) -> list[str]:
        laws = [name for name in GraduationMethod.names() if _law_tail(name)]
        return list(dict.fromkeys([*super().names(), *laws]))

    @classmethod
    def named(cls, name: str) -> Any:
        """Any law serves as a tail. Ours come first, so no package can change what a name means."""
        is_our_law = name in LAWS and name not in our_methods(cls.family)
        return (None if is_our_law else super().named(name)) or _law_tail(name)


TailSettings = ByMethod[TailMethod]


@dataclass(frozen=True)
class _Formula(TailModel):
    method: TailMethod
    values: Parameters

    def _rates(self, x: Floats) -> Floats:
        return np.reshape(self.method.rates(np.atleast_1d(x), self.values), x.shape)

    def working(self, age: int) -> str:
        return self.method.working(age, self.values)

    def parameters(self) -> dict[str, float]:
        return {name: float(value) for name, value in self.values.items()}


class SupportedTail(TailMethod):
    """A method that is fitted on the support, and again on shifted ones to show how it moves."""

    holds_before_join = True
    fit_keys: ClassVar[tuple[str, ...]] = ("support",)

    #: The ages to fit on. Left out, the 11 ages before the tail.
    support: AgeRange | None = None

    def support_on(self, curve: pd.Series, last_age: int) -> tuple[int, int] | None:
        return self.support or self.usual_support(curve, last_age)

    def usual_support(self, curve: pd.Series, last_age: int) -> tuple[int, int]:
        end = self.from_age - 1 if isinstance(self.from_age, int) else LAST_RELIABLE_AGE
        end = min(end, int(curve.index[-1]), last_age - 1)
        return max(end - SUPPORT_LENGTH + 1, min(int(curve.index[0]), end)), end

    def youngest_age_read(self) -> int | None:
        if not self.support or self.search_ages:
            return super().youngest_age_read()
        join = self.from_age if isinstance(self.from_age, int) else self.support[0]
        return min(self.support[0] + min(SHIFTS), join - 2)


class LawTail(SupportedTail):
    """A law, fitted by least squares on q."""

    graduation: ClassVar[type[LawMethod]]

    parameters: Annotated[dict[str, Coefficient], Field(max_length=16)] | None = None

    def fit(self, curve: Curve) -> Parameters:
        q, law = curve.on_support(), self.graduation.law
        terms = {key: getattr(self, key) for key in self.graduation.own_keys()}
        return fit_parameters(law, q.index, q, None, "least-squares", "equal", **terms).parameters

    def rates(self, ages: Floats, parameters: Parameters) -> Floats:
        return -np.expm1(-self.graduation.law.of(parameters).integrated_force(ages))

    def working(self, age: int, parameters: Parameters) -> str:
        with np.errstate(divide="ignore"):
            force = self.graduation.law.of(parameters).integrated_force(np.array(float(age)))
        return say("1 − exp(−{force:.10g})", force=force) if np.isfinite(force) else "1"


def _law_tail(name: str) -> type[LawTail] | None:
    kind = GraduationMethod.named(name)
    return _tail_of(kind, name) if kind and issubclass(kind, LawMethod) else None


@cache
def _tail_of(kind: type[LawMethod], name: str) -> type[LawTail]:
    """It counts as part of the law's module, so that its code version follows that."""
    constants = {"graduation": kind, "formula": kind.formula, "typeset": kind.typeset}
    members: dict[str, Any] = {key: (ClassVar, value) for key, value in constants.items()}
    for key in ("method", *kind.own_keys()):
        members[key] = (kind.model_fields[key].annotation, kind.model_fields[key])
    return create_model(
        f"{kind.law.__name__}Tail", __base__=LawTail, __module__=kind.__module__, **members
    )
