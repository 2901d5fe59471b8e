"""Lays out the lineage graph in layers, from the inputs down to the tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean

from mortality_assets.publish.dossier import Dossier, section_of
from mortality_assets.stages.contract import Source

BOX_HEIGHT = 36
_LAYER_HEIGHT, _GAP, _LETTER_WIDTH, _SWEEPS = 72, 16, 6.6, 4


@dataclass(frozen=True)
class Box:
    name: str
    #: The sections of study.toml that the asset reads.
    sections: str
    kind: str
    x: float
    y: float
    width: float


@dataclass(frozen=True)
class Drawing:
    boxes: Sequence[Box]
    #: The arrows, as SVG paths.
    paths: Sequence[str]
    width: float
    height: float


def draw(dossier: Dossier) -> Drawing:
    """The sexes share one picture."""
    uses: dict[str, dict[str, None]] = {name: {} for name in dossier.names if name != "change"}
    sections: dict[str, dict[str, None]] = {name: {} for name in uses}
    for node in (node for node in dossier.nodes if node.asset in uses):
        inputs = [n for n in dossier.record(node).inputs if n.partition.period == dossier.period]
        uses[node.asset] |= {n.asset: None for n in inputs if n.asset in uses}
        sections[node.asset] |= {f"[{s}]": None for n in inputs if (s := section_of(n.asset))}
    captions = {name: " ".join(s for s in own if s != "[table]") for name, own in sections.items()}
    widths = {n: max(len(n), 0.85 * len(captions[n])) * _LETTER_WIDTH + 18 for n in uses}
    layer = _layers(uses)
    routes = [_route(used, name, layer) for name in uses for used in uses[name]]
    for route in routes:
        layer |= {stop: layer[route[0]] + step for step, stop in enumerate(route)}
    x = _positions(layer, routes, widths)
    left = min(x[stop] - widths.get(stop, 0) / 2 for stop in x) - 4
    x = {stop: value - left for stop, value in x.items()}
    y = {stop: level * _LAYER_HEIGHT + 2 for stop, level in layer.items()}
    boxes = [
        Box(n, captions[n], _kind(dossier, n), x[n] - widths[n] / 2, y[n], widths[n]) for n in uses
    ]
    return Drawing(
        boxes,
        [_path([(x[stop], y[stop]) for stop in route]) for route in routes],
        max(x[stop] + widths.get(stop, 0) / 2 for stop in x) + 4,
        max(y.values()) + BOX_HEIGHT + 2,
    )


def _kind(dossier: Dossier, name: str) -> str:
    if isinstance(dossier.declaration(name), Source):
        return "input"
    return "table" if name.endswith("_table") else "stage"


def _layers(uses: Mapping[str, Mapping[str, None]]) -> dict[str, int]:
    """Each asset below all that it uses, and each input just above its first user."""
    layer: dict[str, int] = {}

    def depth(name: str) -> int:
        if name not in layer:
            layer[name] = 0
            layer[name] = max((depth(used) + 1 for used in uses[name]), default=0)
        return layer[name]

    for name in uses:
        depth(name)
    for name in (name for name in uses if not uses[name]):
        layer[name] = min((layer[user] - 1 for user in uses if name in uses[user]), default=0)
    return layer


def _route(start: str, end: str, layer: Mapping[str, int]) -> list[str]:
    """An arrow keeps a lane in each layer that it passes. Arrows from one asset share theirs."""
    return [start, *(f"{start} {level}" for level in range(layer[start] + 1, layer[end])), end]


def _positions(
    layer: Mapping[str, int], routes: Sequence[Sequence[str]], widths: Mapping[str, float]
) -> dict[str, float]:
    """Moves each stop towards its neighbours, layer by layer, keeping stops apart."""
    neighbours: dict[str, list[str]] = {stop: [] for stop in layer}
    for upper, lower in dict.fromkeys(pair for route in routes for pair in pairwise(route)):
        neighbours[upper].append(lower)
        neighbours[lower].append(upper)
    levels = sorted(set(layer.values()))
    x: dict[str, float] = {}
    for level in [*levels, *levels[::-1]] * _SWEEPS:
        wanted = {
            stop: fmean([x[other] for other in neighbours[stop] if other in x] or [0])
            for stop in layer
            if layer[stop] == level
        }
        edge = 0.0
        for stop in sorted(wanted, key=wanted.__getitem__):
            x[stop] = edge + widths.get(stop, 0) / 2
            edge += widths.get(stop, 0) + _GAP
        shift = fmean(wanted[stop] - x[stop] for stop in wanted)
        x |= {stop: x[stop] + shift for stop in wanted}
    return x


def _path(stops: Sequence[tuple[float, float]]) -> str:
    parts = [f"M{stops[0][0]:.0f} {stops[0][1] + BOX_HEIGHT}"]
    for (x0, y0), (x1, y1) in pairwise(stops):
        middle = (y0 + BOX_HEIGHT + y1) / 2
        parts.append(
            f"V{y0 + BOX_HEIGHT} C{x0:.0f} {middle} {x1:.0f} {middle - 4} {x1:.0f} {y1 - 6}"
        )
    return " ".join(parts)
