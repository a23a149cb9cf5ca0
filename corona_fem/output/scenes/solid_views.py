"""Views of solid electrodes: plain, with the faces of their mesh, or coloured by their values."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import to_rgb

from corona_fem.output.plots.canvas import shortened
from corona_fem.output.scenes.callouts import anchor, call_out
from corona_fem.output.scenes.camera import Camera, painted
from corona_fem.output.scenes.drawings import MOST_NAMES, electrode_colour
from corona_fem.output.scenes.raster import Raster
from corona_fem.output.scenes.solid_scene import Box, SolidScene
from corona_fem.output.scenes.surface_mesh import SurfaceMesh
from corona_fem.runtime.arrays import Floats

_COLLECTOR = "#b9c0ca"
# Where the eye is, along the scene's axes. From behind the tip, it sees what the ions land on.
BEHIND, AHEAD = (-0.5, 0.3, 0.8), (0.55, 0.3, 0.8)


class SolidView:
    """These electrodes, within a box. Of a wall, only the side that faces the gas is seen."""

    def __init__(
        self, scene: SolidScene, names: Sequence[str], box: Box, eye: Sequence[float]
    ) -> None:
        self._scene, self._names = scene, names
        self._mesh = surface = SurfaceMesh.joined([scene.meshes[name] for name in names])
        counts = [len(scene.meshes[name].corners) for name in names]
        direction = np.array(eye) @ scene.axes
        points = surface.corners.reshape(-1, 3)
        within = box.holds(surface.corners).any(axis=1).repeat(3)
        framed = box.clipped(points[within]) if within.any() else box.corners
        self._camera = Camera.framing(framed, direction, scene.axes[1])
        facing = np.flatnonzero(surface.areas @ direction > 0)
        raster = self._camera.look(surface.corners[facing], box.holds)
        self._raster = Raster(np.append(facing, -1)[raster.triangle], raster.weights)
        self._seen = self._raster.triangle[self._raster.triangle >= 0]
        self._owners = np.append(np.repeat(np.arange(len(names)), counts), -1)

    def draw(self, panel: Any, *, faces: bool = False, named: bool = True) -> None:
        colours = [electrode_colour(name, self._scene.device, _COLLECTOR) for name in self._names]
        palette = np.array([to_rgb(colour) for colour in colours])
        if faces:
            palette = (palette + 1) / 2
        picture = self._lit(palette[self._owners[self._seen]], least=0.5)
        if faces:
            face = self._raster.triangle // 4
            picture[(face != np.roll(face, 1, axis=0)) | (face != np.roll(face, 1, axis=1))] *= 0.5
        self._camera.show(panel, picture)
        if named and len(self._names) <= MOST_NAMES:
            owners, texts = self._owners[self._raster.triangle], list(map(shortened, self._names))
            anchors = {texts[k]: anchor(owners == k) for k in np.unique(self._owners[self._seen])}
            call_out(panel, anchors, dict(zip(texts, colours, strict=True)))

    def draw_values(self, panel: Any, scale: ScalarMappable, unit: float) -> None:
        weights = self._raster.weights[self._raster.triangle >= 0]
        values = (self._mesh.values[self._seen] * weights).sum(axis=1) / unit
        # More shadow would pass for other values.
        self._camera.show(panel, self._lit(scale.to_rgba(values), least=0.75))

    def mark_peaks(self, panel: Any, scale: ScalarMappable, unit: float) -> None:
        """With dots, if a tip is too small to show its colour."""
        if self._scene.radius > 4 * self._camera.pixel:
            return
        values = self._mesh.values.max(axis=1)
        strongest = np.argsort(-values)[: (values > 0.1 * values.max()).sum()]
        places = self._camera.pixels(self._mesh.corners[strongest, 0])[:, :2]
        # One to a patch of the picture, and the strongest on top.
        shown = np.sort(np.unique(places // 8, axis=0, return_index=True)[1])[::-1]
        colours = scale.to_rgba(values[strongest[shown]] / unit)
        panel.scatter(*places[shown].T, s=9, c=colours, linewidths=0)

    def _lit(self, colours: Floats, least: float) -> Floats:
        light = self._camera.light(self._mesh.corners[self._seen])
        return painted(self._raster, colours, least + (1 - least) * light)
