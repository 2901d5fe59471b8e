"""``[graduation]``: what every method has. ``[population]`` and ``[candidates]`` take it too."""

from abc import abstractmethod
from dataclasses import replace
from functools import cache
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, create_model, model_validator

from mortality_assets.message import joined, say
from mortality_assets.methods.graduation.law import Law
from mortality_assets.methods.graduation.law_fit import Criterion, LawFit, Weights, fit_parameters
from mortality_assets.methods.graduation.laws import LAWS
from mortality_assets.methods.graduation.observed import Observed
from mortality_assets.methods.graduation.result import Graduation
from mortality_assets.methods.graduation.working import listed, signed
from mortality_assets.study.base import AgeRange, Method, Section
from mortality_assets.study.keys import Label
from mortality_assets.study.registry import ByMethod, our_methods

Order = Annotated[int, Field(ge=1, le=6)]

_TERMS_SHOWN = 5


class Groups(Section):
    """Two values of a column, to be graduated on their own beside the aggregate."""

    #: The column of the experience that holds the groups.
    column: Label
    #: The group whose rates must not lie above the aggregate's, such as non-smokers.
    lighter: Label
    #: The group whose rates must not lie below it, such as smokers.
    heavier: Label

    @model_validator(mode="after")
    def _are_two(self) -> Self:
        if self.lighter == self.heavier:
            raise ValueError("'lighter' and 'heavier' are the same group. Name two groups")
        return self


class GraduationMethod(Method):
    """A method sets ``method`` and ``formula``, adds its settings, and writes ``graduate``."""

    family = "graduation"
    #: Whether it has a term for age 0. Otherwise a population's age 0 stays as observed.
    fits_infants: ClassVar[bool] = False
    #: Whether it changes the raw rates at all.
    smooths: ClassVar[bool] = True

    method: Any
    #: Left out: from the first to the last age with data, but for a population's age 0.
    ages: AgeRange | None = None
    #: For the present value that the diagnostics report. It changes no rate.
    reference_interest: float = Field(default=0.02, ge=-0.5, lt=1)
    #: Also graduates two groups, such as smokers and non-smokers, that must not cross the whole.
    groups: Groups | None = None

    @abstractmethod
    def graduate(self, observed: Observed) -> Graduation:
        """The fit. ``observed`` has one row for each age to graduate, and no others."""

    def working(self, observed: Observed, fit: Any, age: int, q: float) -> list[str]:
        """The lines that lead from what ``graduate`` gave to the rate q at this age."""
        if fit.smoother is None:
            return [*filter(None, [listed(fit.parameters)]), say("q = {q:.8g}", q=q)]
        shares, raw = fit.smoother[age - fit.ages[0]], np.nan_to_num(fit.q_raw)
        used = [i for i in np.argsort(-np.abs(shares), kind="stable") if shares[i] != 0]
        terms: list[str] = []
        for i in sorted(used[:_TERMS_SHOWN]):
            share = signed(shares[i], 6) if terms else say("{share:.6g}", share=shares[i])
            terms.append(say("{w} × {q:.6g} (age {age})", w=share, q=raw[i], age=fit.ages[i]))
        if others := used[_TERMS_SHOWN:]:
            rest = signed(shares[others] @ raw[others], 6)
            terms.append(say("{rest} ({count} other ages)", rest=rest, count=len(others)))
        return [say("q = {terms} = {q:.8g}", terms=joined(terms), q=q)]

    def summary(self, figures: dict[str, Any]) -> list[str]:
        """Sentences for the report on the settings, and on the ``figures`` of the fit."""
        if "parameters" not in figures:
            return []
        return [say("The parameters are {listed}.", listed=listed(figures["parameters"], 5))]

    def figures(self, fit: Any) -> dict[str, Any]:
        """What to record of the fit, beside the diagnostics that every method gets."""
        return {"parameters": dict(fit.parameters)} if fit.parameters else {}

    @property
    def smoothness_order(self) -> int:
        """The order of the differences by which smoothness is measured."""
        return 3

    @property
    def second_dimension(self) -> str | None:
        """A column of ``observed.cells`` to graduate along too. The fit then has a ``surface``."""
        return None

    @property
    def takes_early_years(self) -> bool:
        """Whether its curve is that of one policy year, and not of the last or of all."""
        return False

    @property
    def extrapolates(self) -> bool:
        """Whether it gives rates beyond ``ages``."""
        return False

    def seen(self, observed: Observed) -> Observed:
        """The data at the ages to graduate."""
        return observed.within(self.ages, self.fits_infants)

    @classmethod
    def names(cls) -> list[str]:
        return list(dict.fromkeys([*super().names(), *LAWS]))

    @classmethod
    def named(cls, name: str) -> Any:
        """A law needs a class here only if it has settings of its own."""
        if name in LAWS and name not in our_methods(cls.family):
            return _law_method(LAWS[name])
        return super().named(name)


GraduationSettings = ByMethod[GraduationMethod]


class LawMethod(GraduationMethod):
    """The fit of a ``law``. Any further settings of a subclass go to the law's ``search``."""

    law: ClassVar[type[Law]]

    #: The binomial likelihood, or least squares. Giving ``weights`` chooses least squares.
    fit: Criterion = "likelihood"
    #: For least squares. Left out: "binomial".
    weights: Weights | None = None
    #: Given parameters take the place of a fit.
    parameters: Annotated[dict[str, float], Field(max_length=16)] | None = None
    #: The ages that get the law's rates, if more than the fitted ones.
    extend_to: AgeRange | None = None

    @model_validator(mode="before")
    @classmethod
    def _weights_imply_least_squares(cls, keys: Any) -> Any:
        has_weights = isinstance(keys, dict) and keys.get("weights")
        return {"fit": "least-squares"} | keys if has_weights else keys

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.parameters is not None and (self.weights or self.fit != "likelihood"):
            raise ValueError(
                "given 'parameters' are not fitted. Remove them, or 'fit' and 'weights'"
            )
        if self.weights and self.fit != "least-squares":
            raise ValueError("'weights' belong to least squares. Remove them, or 'fit'")
        wide, narrow = self.extend_to, self.ages
        if wide and narrow and (wide[0] > narrow[0] or wide[1] < narrow[1]):
            raise ValueError("'extend_to' leaves out some of 'ages'. Widen it")
        return self

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        law = cls.law
        cls.formula, cls.typeset, cls.fits_infants = law.formula, law.typeset, law.fits_infants

    @classmethod
    def own_keys(cls) -> list[str]:
        return [key for key in cls.model_fields if key not in LawMethod.model_fields]

    @property
    def extrapolates(self) -> bool:
        return self.extend_to is not None

    def graduate(self, observed: Observed) -> LawFit:
        ages, raw = observed.ages, observed.q
        if self.parameters is not None:
            law = self.law.of(self.parameters)
            fit = LawFit(ages, raw, law.rates(ages), 0, law.parameters, law=law)
        else:
            exposure = None
            if self.weights not in ("equal", "relative") or not len(observed.ages_without_lives):
                exposure = observed.exposure('set fit = "least-squares" and weights = "relative"')
            terms = {key: getattr(self, key) for key in self.own_keys()}
            weights = self.weights or "binomial"
            fit = fit_parameters(self.law, ages, raw, exposure, self.fit, weights, **terms)
        if self.extend_to is None:
            return fit
        wide = np.arange(min(self.extend_to[0], ages[0]), max(self.extend_to[1], ages[-1]) + 1)
        q_raw = pd.Series(fit.q_raw, fit.ages).reindex(wide).to_numpy()
        return replace(fit, ages=wide, q_raw=q_raw, q=fit.law.rates(wide))

    def figures(self, fit: LawFit) -> dict[str, Any]:
        at_limit = {"parameters_at_a_limit": fit.at_limit} if fit.at_limit else {}
        return super().figures(fit) | at_limit

    def working(self, observed: Observed, fit: LawFit, age: int, q: float) -> list[str]:
        if self.parameters is not None:
            how = say("Given")
        elif self.fit == "likelihood":
            how = say("By binomial likelihood")
        else:
            how = say("By least squares with {kind} weights", kind=self.weights or "binomial")
        lines: list[str] = [how + ": " + listed(fit.parameters)]
        if fit.at_limit:
            lines.append(say("At the limit of its range: {names}", names=fit.at_limit))
        if q == 1:
            return [*lines, say("Nobody survives age {age}: q = 1", age=age)]
        return [*lines, *fit.law.working(age, q)]


@cache
def _law_method(law: type[Law]) -> type[LawMethod]:
    """It counts as part of the law's module, so that its code version follows that."""
    members: dict[str, Any] = {"law": (ClassVar, law), "method": (Literal[law.name], law.name)}
    return create_model(
        f"{law.__name__}Method", __base__=LawMethod, __module__=law.__module__, **members
    )
