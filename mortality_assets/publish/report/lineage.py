"""Lays out the lineage graph in layers, from the inputs down to the tables."""

from collections.abc import Mapping, Sequence
from html import escape
from itertools import pairwise
from statistics import fmean

from mortality_assets.publish.declarations import section_of
from mortality_assets.publish.dossier import Dossier
from mortality_assets.stages.contract import Source
from mortality_assets.text import printable

_NAVY = "#17365d"
_BOX_HEIGHT = 36
_LAYER_HEIGHT, _GAP, _LETTER_WIDTH, _SWEEPS = 62, 14, 6.6, 4


def svg(dossier: Dossier) -> str:
    """The sexes share one picture. Segments are left out, since each repeats it."""
    shown = [name for name in dossier.names if name != "change" and "/" not in name]
    uses: dict[str, dict[str, None]] = {name: {} for name in shown}
    sections: dict[str, dict[str, None]] = {name: {} for name in uses}
    for node in (node for node in dossier.nodes if dossier.called(node) in uses):
        name, inputs = dossier.called(node), dossier.record(node).inputs
        used = [dossier.called(n) for n in inputs if n.partition.period == dossier.period]
        uses[name] |= {own: None for own in used if own in uses and own != name}
        sections[name] |= {
            f"[{s}]": None for own in used if (s := section_of(own)) and "/" not in s
        }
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
    arrows = [f'<path d="{_path([(x[stop], y[stop]) for stop in own])}"/>' for own in routes]
    boxes = [_box(n, captions[n], _colours(dossier, n), x[n], y[n], widths[n]) for n in uses]
    width = max(x[stop] + widths.get(stop, 0) / 2 for stop in x) + 4
    height = max(y.values()) + _BOX_HEIGHT + 2
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width:.0f} {height}" '
        f'width="{width:.0f}" height="{height}" font-family="DejaVu Sans, sans-serif" '
        f'text-anchor="middle"><g fill="none" stroke="#8591a1">{"".join(arrows)}</g>'
        f"{''.join(boxes)}</svg>"
    )


def _colours(dossier: Dossier, name: str) -> tuple[str, str]:
    """Of the box and of its text: inputs are grey, and tables are dark."""
    if isinstance(dossier.declaration(name), Source):
        return "#e6e9ee", _NAVY
    return (_NAVY, "#fff") if name.endswith("_table") else ("#fff", _NAVY)


def _box(name: str, caption: str, colours: tuple[str, str], x: float, y: int, width: float) -> str:
    fill, ink = colours
    lines = [(name, 11, 15 if caption else 22), (caption, 9, 29)]
    return (
        f'<rect x="{x - width / 2:.0f}" y="{y}" width="{width:.0f}" height="{_BOX_HEIGHT}" rx="4" '
        f'fill="{fill}" stroke="{_NAVY}"/>'
    ) + "".join(
        f'<text x="{x:.0f}" y="{y + down}" font-size="{size}" fill="{ink}">'
        f"{escape(printable(text))}</text>"
        for text, size, down in lines
    )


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
    parts = [f"M{stops[0][0]:.0f} {stops[0][1] + _BOX_HEIGHT}"]
    for (x0, y0), (x1, y1) in pairwise(stops):
        middle = (y0 + _BOX_HEIGHT + y1) / 2
        parts.append(
            f"V{y0 + _BOX_HEIGHT} C{x0:.0f} {middle} {x1:.0f} {middle - 4} {x1:.0f} {y1 - 6}"
        )
    return " ".join([*parts, "v5 m-3 -5 l3 5 l3 -5"])
