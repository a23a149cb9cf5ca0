"""The curves of a STEP file: a flat wire or face, or a solid that is extruded along an axis.

OpenCASCADE crashes on damaged files and prints as it reads, so it runs in a process of its own.
"""

import re
from collections.abc import Iterator
from functools import lru_cache, partial
from pathlib import Path
from subprocess import TimeoutExpired
from typing import Any

import numpy as np

from corona_fem.errors import InputError
from corona_fem.geometry.importers.chaining import traced
from corona_fem.geometry.mesh.gmsh_session import gmsh_model
from corona_fem.geometry.planar.curves import Curve, Line, elliptic_arc
from corona_fem.runtime.arrays import Floats, Points, as_points
from corona_fem.runtime.isolation import isolated

_SECONDS = 120


def read_step(path: Path) -> tuple[list[Curve], float]:
    """The curves in the file's own unit, and that unit [m]."""
    return _read_isolated(path.read_bytes())


# A sweep asks for the same file in each design.
@lru_cache(maxsize=4)
def _read_isolated(data: bytes) -> tuple[list[Curve], float]:
    unit = step_unit(data.decode("latin-1"))
    try:
        return isolated(partial(_read, data, unit), _SECONDS), unit
    except TimeoutExpired:
        raise InputError(
            f"reading it takes more than {_SECONDS} s. Export only the cross-section."
        ) from None


def step_unit(text: str) -> float:
    """The unit that the file was drawn in. OpenCASCADE converts to millimetres without telling."""
    for name, size in (("INCH", 0.0254), ("FOOT", 0.3048), ("MIL", 25.4e-6)):
        if re.search(rf"(?i)CONVERSION_BASED_UNIT\s*\(\s*'{name}'", text):
            return size
    named = re.search(r"(?i)CONVERSION_BASED_UNIT\s*\(\s*'(\w*)MET(?:RE|ER)'", text)
    found = named or re.search(r"SI_UNIT\s*\(\s*(?:\.(\w+)\.|\$)\s*,\s*\.METRE\.", text)
    prefix = (found[1] or "").upper() if found else "MILLI"
    return {"": 1.0, "CENTI": 1e-2, "MICRO": 1e-6}.get(prefix, 1e-3)


def _curves(model: Any, scale: float) -> Iterator[Curve]:
    def at(tag: int, parameter: Floats) -> Floats:
        return scale * np.reshape(model.getValue(1, tag, parameter), (-1, 3))

    bounds = {tag: model.getParametrizationBounds(1, tag) for _, tag in model.getEntities(1)}
    if not bounds:
        return
    probes = {tag: np.linspace(start[0], end[0], 8) for tag, (start, end) in bounds.items()}
    samples = {tag: at(tag, parameter) for tag, parameter in probes.items()}
    extent = np.ptp(np.vstack(list(samples.values())), axis=0)
    varies = {tag: np.ptp(xyz, axis=0) > 1e-6 * extent.max() for tag, xyz in samples.items()}
    # Seen along the axis of a prism, each edge lies in a cross-section or is a mere point.
    axes = [k for k in (2, 1, 0) if all(not v[k] or v.sum() == 1 for v in varies.values())]
    if not axes:
        raise InputError(
            "it is neither flat nor extruded along x, y or z. Export the electrode's cross-section."
        )
    axis = min(axes, key=lambda k: extent[k] > 1e-6 * extent.max())

    def seen(tag: int, parameter: Floats) -> Points:
        return as_points(np.delete(at(tag, parameter), axis, axis=1))

    for tag, t in probes.items():
        kind = model.getType(1, tag)
        if kind == "Line" or varies[tag][axis]:
            yield Line(*seen(tag, t[[0, -1]]))
        elif kind in ("Circle", "Ellipse"):
            terms = np.column_stack([np.ones(t.size), np.cos(t), np.sin(t)])
            center, u, v = np.linalg.lstsq(terms, seen(tag, t))[0]
            yield elliptic_arc(center, u, v, (t[0], t[-1]))
        else:
            yield from traced(partial(seen, tag), t[0], t[-1])


def _read(data: bytes, unit: float, scratch: Path) -> list[Curve]:
    (path := scratch / "part.step").write_bytes(data)
    with gmsh_model({}) as gmsh:
        gmsh.model.occ.importShapes(str(path), highestDimOnly=False)
        gmsh.model.occ.synchronize()
        return list(_curves(gmsh.model, 1e-3 / unit))
