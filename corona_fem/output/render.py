"""Draws fields with pyvista. It is a program of its own, because VTK crashes where it has no GL.

Usage: python render.py JOB.json. For each picture it saves the pixels and the colour range.
"""

import json
import math
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pyvista

_WIDTH = 1100


def _shading(surface: Any, picture: dict[str, Any]) -> tuple[Any, float, float, float]:
    """Each point's place on the colour bar, and the bar's two ends and its power."""
    values = np.array(surface.point_data[picture["array"]])
    values = np.linalg.norm(values, axis=1) if values.ndim > 1 else values
    reach = 0.55 * np.array([picture["width"], picture["height"]])
    seen = (np.abs(surface.points[:, :2] - picture["center"]) < reach).all(axis=1)
    shown = values[seen] if seen.any() else values
    low, high = 0.0 if picture["scale"] == "power" else shown.min(), shown.max()
    high = high if high > low else low + 1.0
    if picture["scale"] == "log":
        low = min(max(low, high * 1e-3), high / 2)
        return np.log(np.maximum(values, low) / low) / np.log(high / low), low, high, 1.0
    share, power = np.clip((values - low) / (high - low), 0.0, 1.0), 1.0
    if picture["scale"] == "power" and seen.any():
        # A beam's peak is far above its plume. Bend the bar until a tenth of the area is bright.
        areas = surface.compute_cell_sizes().cell_data_to_point_data()["Area"][seen]
        order = np.argsort(share[seen])
        bright = np.interp(0.9 * areas.sum(), np.cumsum(areas[order]), share[seen][order])
        power = float(np.clip(np.log(0.5) / np.log(np.clip(bright, 1e-9, 0.5)), 0.25, 1.0))
    return share**power, low, high, power


def _draw(surface: Any, picture: dict[str, Any], period: list[float] | None) -> None:
    (x, y), width, height = picture["center"], picture["width"], picture["height"]
    shade, low, high, power = _shading(surface, picture)

    # The view is scaled to unit size, since VTK draws in single precision.
    scaled = surface.copy()
    scaled.points = (surface.points - (x, y, 0.0)) / height
    plotter = pyvista.Plotter(off_screen=True, window_size=[_WIDTH, round(_WIDTH * height / width)])
    plotter.set_background("#d5d8dc")
    scaled["shade"] = shade
    step = np.array([*(period or (0, 0)), 0.0]) / height
    copies = min(20, int(max(width, height) / math.hypot(*period)) + 1) if period else 0
    for copy in range(-copies, copies + 1):
        plotter.add_mesh(
            scaled.translate(copy * step),
            scalars="shade",
            clim=(0, 1),
            cmap=picture["colours"],
            lighting=False,
            show_scalar_bar=False,
        )
    plotter.enable_parallel_projection()
    plotter.camera_position = [(0, 0, 1), (0, 0, 0), (0, 1, 0)]
    plotter.camera.parallel_scale = 0.5
    np.savez(picture["path"], pixels=plotter.screenshot(return_img=True), scale=(power, low, high))
    plotter.close()


def main(job_file: str) -> None:
    job = json.loads(Path(job_file).read_text())
    grid = pyvista.read(job["fields"])
    surface = grid.extract_surface(
        nonlinear_subdivision=2 if grid.n_cells < 50_000 else 1, algorithm="dataset_surface"
    )
    for picture in job["pictures"]:
        _draw(surface, picture, job["period"])


if __name__ == "__main__":
    main(sys.argv[1])
