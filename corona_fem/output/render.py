"""Draws fields with pyvista. It is a program of its own, because VTK crashes where it has no GL.

Usage: python render.py JOB.json. For each picture it saves the pixels and the colour range.
"""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pyvista

_WIDTH = 1100


def _draw(surface: Any, picture: dict[str, Any]) -> None:
    values = surface.point_data[picture["array"]]
    values = np.linalg.norm(values, axis=1) if values.ndim > 1 else np.array(values)
    (x, y), width, height = picture["center"], picture["width"], picture["height"]
    seen = (np.abs(surface.points[:, :2] - (x, y)) < (0.55 * width, 0.55 * height)).all(axis=1)
    low, high = (
        (values[seen] if seen.any() else values).min(),
        (values[seen] if seen.any() else values).max(),
    )
    low = 0.0 if picture["from_zero"] else low
    high = high if high > low else low + 1.0
    if picture["logarithmic"]:
        high = max(high, 1e-3)
        low = min(max(low, high * 1e-3), high / 2)
        shade = np.log(np.maximum(values, low) / low) / np.log(high / low)
    else:
        shade = np.clip((values - low) / (high - low), 0.0, 1.0) ** picture["power"]

    # The view is scaled to unit size, since VTK draws in single precision.
    scaled = surface.copy()
    scaled.points = (surface.points - (x, y, 0.0)) / height
    plotter = pyvista.Plotter(off_screen=True, window_size=[_WIDTH, round(_WIDTH * height / width)])
    plotter.set_background("#d5d8dc")
    plotter.add_mesh(
        scaled,
        scalars=shade,
        clim=(0, 1),
        cmap=picture["colours"],
        lighting=False,
        show_scalar_bar=False,
    )
    plotter.enable_parallel_projection()
    plotter.camera_position = [(0, 0, 1), (0, 0, 0), (0, 1, 0)]
    plotter.camera.parallel_scale = 0.5
    np.savez(picture["path"], pixels=plotter.screenshot(return_img=True), limits=(low, high))
    plotter.close()


def main(job_file: str) -> None:
    job = json.loads(Path(job_file).read_text())
    grid = pyvista.read(job["fields"])
    surface = grid.extract_surface(
        nonlinear_subdivision=2 if grid.n_cells < 50_000 else 1, algorithm="dataset_surface"
    )
    for picture in job["pictures"]:
        _draw(surface, picture)


if __name__ == "__main__":
    main(sys.argv[1])
