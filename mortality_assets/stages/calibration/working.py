"""The lines with which the calibration assets explain their factors."""

from mortality_assets.methods.calibration.shrinkage import CredibleFactors


def tau_line(tau: float, given_tau: float | None) -> str:
    if given_tau is not None:
        return f"τ = {tau:g}, as given"
    return f"τ = {tau:.6g}, from τ² = max(0, (Σw(F − F̄)² − (n − 1)F̄) / (Σw − Σw²/Σw)), F = D/w"


def factor_lines(symbol: str, factors: CredibleFactors, at: int) -> list[str]:
    """How the credibility factor of one age or birth year came about."""
    word, value = factors.name.replace("_", " "), float(factors.at(at))
    nearest = int(min(max(at, factors.classes[0]), factors.classes[-1]))
    if nearest != at:
        return [
            f"The nearest {word} with experience is {nearest}, so {symbol} = 1 + "
            f"{factors.rho:g}^{abs(at - nearest)} · ({float(factors.at(nearest)):.8g} − 1) "
            f"= {value:.8g}"
        ]
    position = at - factors.classes[0]
    actual, expected, tau = factors.actual[position], factors.expected[position], factors.tau
    data = f"At {word} {at}: D = {actual:.10g} deaths, and w = {expected:.8g} expected"
    if tau == 0:
        return [f"{data}. With τ = 0, {symbol} = 1"]
    if factors.rho == 0:
        return [
            data,
            f"{symbol} = 1 + τ²(D − w)/(1 + τ²w) = 1 + {tau:.6g}² · ({actual:.10g} − "
            f"{expected:.8g})/(1 + {tau:.6g}² · {expected:.8g}) = {value:.8g}",
        ]
    weight = factors.weights[position]
    own = weight * (actual / expected - 1) if expected > 0 else 0.0
    return [
        data,
        f"Its own D/w − 1 has the credibility {weight:.6g} and adds {own:+.8g}; with "
        f"ρ = {factors.rho:g} the other {word}s add {value - 1 - own:+.8g}, "
        f"so {symbol} = {value:.8g}",
    ]
