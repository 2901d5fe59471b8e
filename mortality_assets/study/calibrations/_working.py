"""The lines with which calibrations explain their factors."""

import pandas as pd

from mortality_assets.message import Message, say
from mortality_assets.methods.calibration.shrinkage import CredibleFactors


def overall_line(cells: pd.DataFrame) -> Message:
    actual, expected = cells["deaths"].sum(), (cells["exposure"] * cells["q"]).sum()
    return say(
        "f = {actual:.10g} actual / {expected:.10g} expected = {factor:.8g}",
        actual=actual,
        expected=expected,
        factor=actual / expected,
    )


def tau_line(factors: CredibleFactors) -> Message:
    if not factors.is_tau_estimated:
        return say("τ = {tau:g}, as given", tau=factors.tau)
    return say(
        "τ = {tau:.6g}, from τ² = max(0, (Σw(F − F̄)² − (n − 1)F̄) / (Σw − Σw²/Σw)), F = D/w",
        tau=factors.tau,
    )


def factor_lines(symbol: str, factors: CredibleFactors, at: int) -> list[Message]:
    """How the credibility factor of one age or birth year came about."""
    word = say("age") if factors.name == "age" else say("birth year")
    nearest = int(min(max(at, factors.classes[0]), factors.classes[-1]))
    position, value = nearest - factors.classes[0], float(factors.at(at))
    d, w, tau, rho = factors.actual[position], factors.expected[position], factors.tau, factors.rho
    if nearest != at:
        faded = say(
            "The nearest {word} with experience is {nearest}, so {symbol} = 1 + {rho:g}^{steps} · "
            "({factor:.8g} − 1) = {value:.8g}",
            word=word,
            nearest=nearest,
            symbol=symbol,
            rho=rho,
            steps=abs(at - nearest),
            factor=factors.factors[position],
            value=value,
        )
        return [faded]
    data = say(
        "At {word} {at}: D = {d:.10g} deaths, and w = {w:.8g} expected.", word=word, at=at, d=d, w=w
    )
    if tau == 0:
        return [data, say("With τ = 0, {symbol} = 1.", symbol=symbol)]
    if rho == 0:
        alone = say(
            "{symbol} = 1 + τ²(D − w)/(1 + τ²w) = 1 + {tau:.6g}² · ({d:.10g} − {w:.8g})/"
            "(1 + {tau:.6g}² · {w:.8g}) = {value:.8g}",
            symbol=symbol,
            tau=tau,
            d=d,
            w=w,
            value=value,
        )
        return [data, alone]
    weight = factors.weights[position]
    own = weight * (d / w - 1) if w > 0 else 0.0
    shared = say(
        "Its own D/w − 1 has the credibility {weight:.6g} and adds {own:+.8g}; with ρ = {rho:g} "
        "its neighbours add {others:+.8g}, so {symbol} = {value:.8g}",
        weight=weight,
        own=own,
        rho=rho,
        others=value - 1 - own,
        symbol=symbol,
        value=value,
    )
    return [data, shared]
