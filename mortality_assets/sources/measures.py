"""The headers under which people keep deaths, exposure and rates."""

DEATHS = (
    *("d", "dx", "dy", "death", "death count", "number of deaths", "no of deaths", "n deaths"),
    *("actual deaths", "observed deaths", "actual", "claims", "claim count", "events", "décès"),
    *("Tote", "Todesfälle", "Todesfalle", "Sterbefälle", "Gestorbene", "Verstorbene"),
    *("Anzahl Tote", "Anzahl der Toten", "Anzahl Todesfälle", "beobachtete Tote"),
    "Leistungsfälle",
)
EXPOSURE = (
    *("exposures", "exposed", "exposed to risk", "exposure to risk", "at risk", "etr", "expo"),
    *("exposure years", "person years", "life years", "initial exposure", "central exposure"),
    *("exposure count", "Exposition", "Verweildauer", "Risikojahre", "Personenjahre"),
    *("Bestand", "Bestände", "mittlerer Bestand", "unter Risiko", "Personen unter Risiko"),
)
RATE = (
    *("qx", "qy", "rate", "rates", "mortality", "mortality rate", "probability of death"),
    *("death probability", "Sterbewahrscheinlichkeit", "Sterbewahrscheinlichkeiten"),
    "Sterblichkeit",
)
CENTRAL_RATE = ("mx", "central rate", "central death rate", "death rate", "Sterbeziffer")
