"""The numbered bodies of a CAD file, for the user to name the electrodes by."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from corona_fem.output.plots.canvas import new_views
from corona_fem.output.scenes.camera import Camera, anchor, call_out
from corona_fem.runtime.arrays import Booleans, Floats, Integers

# Where the eye is, and z is up. Bodies in a row or on a diagonal of a grid do not line up.
_EYES = np.array([[-0.8, -0.52, 0.37], [0.62, 0.72, -0.3]])
_PALETTE = np.delete(colormaps["tab10"](np.arange(10)), 7, axis=0)[:, :3]
_GLASS = 0.25


def bodies_figure(bodies: Mapping[int, Floats]) -> Figure:
    """From two sides, of each body's triangles by its number.

    Bodies that hide another from both sides are left out of those views. A third has them as glass.
    """
    bodies = {number: triangles for number, triangles in bodies.items() if triangles.size}
    glass = _hiding(bodies)
    opaque = {number: each for number, each in bodies.items() if number not in glass}
    figure, panels = new_views(2 + bool(glass), size=(5.0, 4.0))
    without, unseen = f", without {', '.join(map(str, glass))}" * bool(glass), set(opaque)
    for panel, eye, side in zip(panels, _EYES, ("one side", "the other side"), strict=False):
        camera = _camera(opaque, eye)
        owners, picture = _drawn(camera, opaque)
        anchors = {n: anchor(owners == n) for n in np.unique(owners[owners >= 0]).tolist()}
        unseen -= set(anchors)
        hidden = sorted(unseen) if panel is panels[1] else []
        anchors |= {n: complex(*camera.pixels(opaque[n][0, 0])[:2]) for n in hidden}
        camera.show(panel, picture)
        _number(panel, anchors, hidden)
        panel.set_title(f"From {side}{without}", fontsize=10)
    if glass:
        _draw_glass(panels[2], {number: bodies[number] for number in glass}, opaque)
    return figure


def _draw_glass(panel: Any, glass: Mapping[int, Floats], opaque: Mapping[int, Floats]) -> None:
    camera, anchors = _camera({**glass, **opaque}, _EYES[0]), {}
    picture = _drawn(camera, opaque)[1]
    for number, triangles in glass.items():
        own, tint = _drawn(camera, {number: triangles})
        picture[own >= 0] += _GLASS * (tint - picture)[own >= 0]
        anchors[number] = _rim(own >= 0)
    camera.show(panel, picture)
    _number(panel, anchors, [])
    panel.set_title("All bodies", fontsize=10)


def _number(panel: Any, anchors: Mapping[int, complex], hidden: list[int]) -> None:
    texts = {number: f"{number}{', hidden' * (number in hidden)}" for number in anchors}
    colours = {text: _colour(number) for number, text in texts.items()}
    call_out(panel, {texts[number]: place for number, place in anchors.items()}, colours)


def _colour(number: Any) -> Floats:
    return _PALETTE[(number - 1) % len(_PALETTE)]


def _camera(bodies: Mapping[int, Floats], eye: Floats) -> Camera:
    return Camera.framing(np.concatenate(list(bodies.values())), eye, np.eye(3)[2])


def _drawn(camera: Camera, bodies: Mapping[int, Floats]) -> tuple[Integers, Floats]:
    """Each pixel's body or -1, and the picture."""
    corners = np.concatenate(list(bodies.values()))
    numbers = np.repeat([*bodies, -1], [*map(len, bodies.values()), 1])
    raster = camera.look(corners)
    owners = numbers[raster.triangle]
    picture = camera.paint(raster, corners, _colour(numbers[raster.seen]), darkest=0.55)
    # A rim tells a body from one of the same colour behind it.
    for axis in (0, 1):
        picture[(owners != np.roll(owners, 1, axis)) & (owners >= 0)] *= 0.55
    return owners, picture


def _hiding(bodies: Mapping[int, Floats]) -> list[int]:
    """The bodies whose box holds one that cannot be seen, as an enclosure's does."""
    boxes = {n: (each.min(axis=(0, 1)), each.max(axis=(0, 1))) for n, each in bodies.items()}
    inside = {
        outer: {n for n, (a, b) in boxes.items() if (a > low).all() and (b < high).all()}
        for outer, (low, high) in boxes.items()
    }
    if not any(inside.values()):
        return []
    seen = {int(n) for eye in _EYES for n in np.unique(_drawn(_camera(bodies, eye), bodies)[0])}
    return [outer for outer, inner in inside.items() if inner - seen]


def _rim(seen: Booleans) -> complex:
    """A pixel near the top, where a label of glass is not taken for that of what is behind it."""
    rows, columns = np.nonzero(seen)
    high = rows >= np.quantile(rows, 0.97)
    return complex(np.median(columns[high]), np.median(rows[high]))
