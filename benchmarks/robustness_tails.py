"""Fits every tail to every year and sex of West Germany (HMD) and the United States (SOA 1501/2).

Run it as ``python -m benchmarks.robustness_tails``. The rates are not graduated first. A fit must
give a valid tail for ages 96–120 or fail with our own message. Anything else is a silent failure:
another exception, a rate outside (0, 1], a falling rate, or an optimum that was not reached.
"""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks.robustness_laws import curves
from mortality_assets.errors import MortalityError
from mortality_assets.methods import tail
from mortality_assets.methods.curve import as_curve

SUPPORTS = ((85, 95), (80, 95))
FIRST_AGE, LAST_AGE = 96, 120
TARGET = 0.01
WITH_TARGET = ("logistic", "kannisto", "gompertz")
OUTCOMES = ("valid", "refused", "silent", "implausible")

Support = tuple[int, int]
FITS: dict[str, Callable[[pd.Series, Support], tail.TailModel]] = {
    "logistic": tail.Logistic.fit,
    "kannisto": tail.Kannisto.fit,
    "gompertz": tail.Gompertz.fit,
    "quadratic-gompertz": tail.QuadraticGompertz.fit,
    "  through q_120 = 0.8": lambda q, on: tail.QuadraticGompertz.fit(q, on, through=(120, 0.8)),
    "log-quadratic": tail.LogQuadratic.fit,
    "  through q_120 = 1": lambda q, on: tail.LogQuadratic.fit(q, on, through=(120, 1.0)),
}
#: These have no support, or their own.
FIXED: dict[str, Callable[[pd.Series, str], tail.TailModel]] = {
    "destatis": lambda q, sex: tail.Destatis.fit(
        q, tail.DESTATIS_SUPPORT, through=tail.DESTATIS_POINTS[sex]
    ),
    "quadratic": lambda q, _: tail.Quadratic.closing(q, FIRST_AGE - 1, LAST_AGE + 1),
    "power-blend": lambda q, _: tail.PowerBlend(tail.force_at(q, FIRST_AGE), FIRST_AGE),
    "cap": lambda q, _: tail.Cap(q[FIRST_AGE - 1]),
}


def falls_short(model: tail.TailModel, curve: pd.Series, support: Support) -> bool:
    """Whether an iterative fit is beaten by a small step, or by the special case it contains."""
    if not isinstance(model, tail.Logistic | tail.Kannisto):
        return False
    rivals = [
        replace(model, **{name: value * factor})
        for name, value in model.parameters().items()
        for factor in (0.9999, 1.0001)
    ]
    rivals.append(tail.Kannisto.fit(curve, support))
    best = min(rival.squared_error(curve, support) for rival in rivals)
    return best < model.squared_error(curve, support) * (1 - 1e-6)


def outcome(fit: Callable[..., tail.TailModel], curve: pd.Series, on: Support | str) -> list[str]:
    """The outcome, and then its cause or "implausible", which a study's check would warn of."""
    try:
        model = fit(curve, on)
        rates = model.table(FIRST_AGE, LAST_AGE)
    except MortalityError as error:
        return ["refused", re.split(r" at ages? ", str(error))[0]]
    except Exception as error:
        return ["silent", repr(error)]
    if not (np.all((rates.q > 0) & (rates.q <= 1)) and np.all(np.diff(rates.q) > -1e-9)):
        return ["silent", "invalid rates"]
    if isinstance(on, tuple) and falls_short(model, curve, on):
        return ["silent", "not the optimum"]
    return ["valid"] + ["implausible"] * bool(rates.rate(105) < 0.2 or rates.rate(110) > 0.95)


def main() -> int:
    counts: dict[str, Counter[str]] = {label: Counter() for label in (*FITS, *FIXED)}
    names = []
    for name, rates, _ in curves():
        names.append(name)
        curve, sex = as_curve(rates), name.split()[-2]
        for label, fit in FITS.items():
            for support in SUPPORTS:
                counts[label].update(outcome(fit, curve, support))
        for label, fixed in FIXED.items():
            counts[label].update(outcome(fixed, curve, sex))

    print(f"{len(names)} curves\n{'model':<24}" + "".join(f"{name:>12}" for name in OUTCOMES))
    for label, count in counts.items():
        causes = "; ".join(f"{cause}: {n}" for cause, n in count.items() if cause not in OUTCOMES)
        print(f"{label:<24}" + "".join(f"{count[name]:>12}" for name in OUTCOMES), causes)
    worst = max(1 - counts[label]["valid"] / len(names) / len(SUPPORTS) for label in WITH_TARGET)
    print(f"Most failures among {', '.join(WITH_TARGET)}: {worst:.2%} (target: below {TARGET:.0%})")
    return int(worst >= TARGET or any(count["silent"] for count in counts.values()))


if __name__ == "__main__":
    raise SystemExit(main())
