"""Seeded devices with tips: about an axis, and in 3D."""

from pathlib import Path

import numpy as np

from corona_fem.geometry.mesh.gmsh_session import gmsh_model


def between(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _needle(rng: np.random.Generator) -> tuple[dict, float]:
    """Its sizes, and a gap."""
    radius = between(rng, 10e-6, 300e-6)
    thickness = max(between(rng, 0.3e-3, 3e-3), 2.5 * radius)
    sizes = {
        "tip_radius": radius,
        "thickness": thickness,
        "length": thickness * between(rng, 3, 30),
    }
    return sizes, max(between(rng, 5e-3, 60e-3), 40 * radius)


def _collector(rng: np.random.Generator, shape: str, gap: float) -> dict:
    radius, thickness = gap * rng.uniform(0.4, 1.2), gap * rng.uniform(0.05, 0.2)
    plate = {"shape": "plate", "thickness": thickness, "length": 3 * radius}
    return {"name": shape} | {
        "ring": {"shape": "circle", "center": [gap, radius], "radius": thickness},
        "sphere": {"shape": "circle", "center": [gap + radius, 0], "radius": radius},
        "tube": plate | {"center": [gap + 1.5 * radius, radius]},
        "disc": plate | {"center": [gap + thickness / 2, 0], "rotation": "90 deg"},
    }[shape]


def about_axis(seed: int) -> dict:
    """A needle, a small sphere or a wire ring, before a plane or one or two of four collectors."""
    rng = np.random.default_rng([13, seed])
    sizes, gap = _needle(rng)
    if seed % 5 == 0:
        return {"kind": "needle_to_plane", "gap": gap, **sizes}
    emitter = {"shape": "blade", "tip": [0, 0], **sizes}
    if seed % 5 == 4:
        height = gap * rng.uniform(0.3, 1.5) * (seed % 15 != 9)
        emitter = {"shape": "circle", "center": [0, height], "radius": 2 * sizes["tip_radius"]}
    collectors = [_collector(rng, ("ring", "tube", "disc", "sphere")[seed % 4], gap)]
    if seed % 8 == 0:
        collectors.append(_collector(rng, "disc", 2.5 * gap) | {"potential": -1e5 * gap})
    geometry = {"kind": "electrodes", "axisymmetric": True, "collectors": collectors}
    if rng.random() < 0.35:
        reach = (12 * gap + sizes["length"]) * rng.uniform(1, 3)
        geometry["enclosure"] = {"x": [-reach, reach], "y": [0, reach]}
    return geometry | {"emitters": [{"name": "emitter", **emitter}]}


def in_space(seed: int, folder: Path) -> dict:
    """An array, saw teeth, or a STEP file with slanting needles before a disc or a ring."""
    rng = np.random.default_rng([31, seed])
    sizes, gap = _needle(rng)
    if seed % 3 == 0:
        return {"kind": "needle_array", "gap": gap, "pitch": gap * rng.uniform(0.7, 3), **sizes}
    if seed % 3 == 1:
        sizes["length"] = sizes["thickness"] * rng.uniform(4, 12)
        return {
            "kind": "sawtooth",
            "gap": gap,
            "pitch": sizes["length"] * rng.uniform(0.6, 2),
            **sizes,
        }
    needles, path = 1 + seed % 2, folder / "device.step"
    radius, thickness, gap = 1e3 * sizes["tip_radius"], 1e3 * sizes["thickness"], 1e3 * gap
    with gmsh_model({}) as gmsh:
        occ = gmsh.model.occ
        for k in range(needles):
            needle = [(3, needle_solid(occ, radius, thickness, 6 * thickness))]
            occ.rotate(needle, 0, 0, 0, 0, 0, 1, rng.uniform(0.0, 0.4) * (-1) ** k)
            occ.translate(needle, 0, -gap * (0.1 - 0.6 * k), 0)
        if needles == 1:
            ring = [(3, occ.addTorus(0, 0, 0, 0.7 * gap, 0.12 * gap))]
            occ.rotate(ring, 0, 0, 0, 0, 1, 0, np.pi / 2)
            occ.translate(ring, gap, 0, 0)
        else:
            occ.addCylinder(gap, 0, 0, gap / 10, 0, 0, 2 * gap)
        occ.synchronize()
        gmsh.write(str(path))
    bodies = list(range(1, needles + 2))
    return {"kind": "mesh", "file": str(path), "emitters": bodies[:-1], "collectors": bodies[-1:]}


def needle_solid(occ, tip_radius: float, thickness: float, length: float) -> int:
    """A `blade` shape that is turned about the x axis, in OpenCASCADE's kernel."""
    radius = thickness / 2
    front, back = -tip_radius, radius - length
    sine = (radius - tip_radius) / (front - back)
    rim = np.array([sine, np.sqrt(1 - sine**2), 0])
    places = (
        [0, 0, 0],
        [front, 0, 0] + tip_radius * rim,
        [back, 0, 0] + radius * rim,
        [-length, 0, 0],
    )
    nose, shoulder, hip, tail = (occ.addPoint(*place) for place in places)
    centers = [occ.addPoint(x, 0, 0) for x in (front, back)]
    curves = [
        occ.addCircleArc(nose, centers[0], shoulder),
        occ.addLine(shoulder, hip),
        occ.addCircleArc(hip, centers[1], tail),
        occ.addLine(tail, nose),
    ]
    profile = [(2, occ.addPlaneSurface([occ.addCurveLoop(curves)]))]
    swept = occ.revolve(profile, 0, 0, 0, 1, 0, 0, 2 * np.pi)
    occ.remove(profile + [(0, center) for center in centers], recursive=True)
    return next(tag for dimension, tag in swept if dimension == 3)
