"""Seeded, plausible devices for the convergence campaign, as `[geometry]` tables."""

import numpy as np

MEAN_FIELD = 1.2e6


def _log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _emitter(rng, name, x, y, radius, room, shaped):
    """An emitter whose front is at x, and that is less than `room` across."""
    if shaped and room > 12 * radius:
        if rng.random() < 0.5 or shaped == "blade":
            thickness = min(room / 2, radius * rng.uniform(4, 20))
            return {
                "name": name, "shape": "blade", "tip": [x, y], "tip_radius": radius,
                "thickness": thickness, "length": thickness * rng.uniform(4, 10),
            }  # fmt: skip
        aspect = rng.uniform(1.3, 3.0)
        axes = [radius * aspect**2, radius * aspect]
        return {"name": name, "shape": "ellipse", "center": [x - axes[0], y], "semi_axes": axes}
    return {"name": name, "shape": "circle", "center": [x - radius, y], "radius": radius}


def _collector(name, kind, x, y, width, length):
    """A collector whose front is at x."""
    if kind == "circle":
        return {"name": name, "shape": kind, "center": [x + width / 2, y], "radius": width / 2}
    if kind == "naca":
        chord = min(length, width / 0.12)
        return {"name": name, "shape": kind, "code": "0012", "leading_edge": [x, y], "chord": chord}
    center = [x + length / 2, y]
    if kind == "ellipse":
        return {"name": name, "shape": kind, "center": center, "semi_axes": [length / 2, width / 2]}
    return {"name": name, "shape": kind, "center": center, "length": length, "thickness": width / 3}


def _in_open_space(rng, blades):
    """A row of thrusters, a cloud of wires, or a precipitator."""
    gap = _log_uniform(rng, 5e-3, 100e-3)
    family = rng.choice(["row", "scattered", "duct"], p=[0.5, 0.3, 0.2])
    count = int(rng.integers(1, 13))
    if blades:
        # Blades light late, so they need a wide gap.
        family, count, gap = "row", 1 + count % 3, max(gap, 40e-3)
    # Thicker emitters than this would not light below the highest mean field.
    thickest = max(16e-6, gap / 1000) if blades else min(700e-6, gap / 40)
    radii = np.full(count, _log_uniform(rng, 15e-6, thickest))
    if rng.random() < 0.3:
        radii = np.array([_log_uniform(rng, 15e-6, thickest) for _ in range(count)])
    spacing = gap * _log_uniform(rng, 0.15, 1.5)
    along = spacing * (np.arange(count) - (count - 1) / 2)
    geometry = {"kind": "electrodes"}

    if family == "duct":
        thickness = gap / 5
        places = [(x, 0.0) for x in along]
        collectors = [
            {
                "name": f"c{k}", "shape": "plate", "length": count * spacing + 3 * gap,
                "center": [0.0, side * (gap + radii.max() + thickness / 2)], "thickness": thickness,
            }
            for k, side in enumerate((1, -1))
        ]  # fmt: skip
    else:
        places = [(0.0, y) for y in along]
        if family == "scattered":
            back = np.append(0.0, rng.uniform(0, 0.6 * gap, count - 1))
            places = list(
                zip(
                    -rng.permutation(back),
                    along + spacing * rng.uniform(-0.25, 0.25, count),
                    strict=True,
                )
            )
        number = int(rng.integers(1, 8))
        pitch = max(count * spacing / number, gap * rng.uniform(0.3, 1.0))
        width = min(pitch * rng.uniform(0.2, 0.7), gap)
        kind = str(rng.choice(["circle", "naca", "plate", "ellipse"], p=[0.5, 0.25, 0.15, 0.1]))
        length, offset = gap * rng.uniform(1.2, 3.0), gap * rng.uniform(-0.2, 0.2)
        collectors = [
            _collector(f"c{k}", kind, gap, offset + pitch * (k - (number - 1) / 2), width, length)
            for k in range(number)
        ]
        if rng.random() < 0.15:
            geometry["pitch"] = max(count * spacing, number * pitch)
        if number > 1 and rng.random() < 0.1:
            collectors[0]["potential"] = 0.1 * MEAN_FIELD * gap * rng.uniform(0, 1)

    shaped = "blade" if blades else family == "row" and count <= 4 and rng.random() < 0.5
    emitters = [
        _emitter(rng, f"e{k}", float(x), float(y), float(radius), spacing, shaped)
        for k, ((x, y), radius) in enumerate(zip(places, radii, strict=True))
    ]
    return geometry | {"emitters": emitters, "collectors": collectors}, gap


def _script(geometry, box, grounded):
    """Circles within a box, as a user would draw them: gmsh's irregular cells, of one rule."""
    circles = geometry["emitters"] + geometry["collectors"]
    (left, right), (bottom, top) = box["x"], box["y"]
    lines = ['SetFactory("OpenCASCADE");']
    for k, each in enumerate(circles, start=1):
        (x, y), radius = each["center"], each["radius"]
        lines.append(f"Circle({k}) = {{{x}, {y}, 0, {radius}}}; Curve Loop({k}) = {{{k}}};")
        lines.append(f'Physical Curve("{each["name"]}") = {{{k}}};')
    for k, (x, y) in enumerate([(left, bottom), (right, bottom), (right, top), (left, top)]):
        lines.append(f"Point({100 + k}) = {{{x}, {y}, 0}};")
    lines += [f"Line({100 + k}) = {{{100 + k}, {100 + (k + 1) % 4}}};" for k in range(4)]
    for k, each in enumerate(circles, start=1):
        size = "0.2 * sqrt((x - ({:.12f}))^2 + (y - ({:.12f}))^2)".format(*each["center"])
        lines.append(f'Field[{k}] = MathEval; Field[{k}].F = "{size}";')
    lines += [
        f"Curve Loop(100) = {{100:103}}; Plane Surface(1) = {{100, 1:{len(circles)}}};",
        'Physical Surface("air") = {1};' + ' Physical Curve("walls") = {100:103};' * grounded,
        f"Field[100] = Min; Field[100].FieldsList = {{1:{len(circles)}}};",
        "Background Field = 100; Mesh.MeshSizeExtendFromBoundary = 0;",
    ]
    return "\n".join(lines) + "\n"


def device(seed, folder):
    """A geometry table and its gap. A user's mesh is a script, which is written to `folder`."""
    choices = np.random.default_rng([seed, 1])
    geometry, gap = _in_open_space(np.random.default_rng(seed), blades=choices.random() < 0.12)
    if "pitch" in geometry:
        return geometry, gap
    shapes = geometry["emitters"] + geometry["collectors"]
    places = np.array([s.get("center") or s.get("tip") or s["leading_edge"] for s in shapes])
    sizes = ("length", "chord", "radius")
    reach = max(s.get(key, 0) for s in shapes for key in sizes) + 3 * gap
    margin = reach * _log_uniform(choices, 1, 10)
    spans = np.column_stack([places.min(axis=0) - margin, places.max(axis=0) + margin]).tolist()
    box, lot = dict(zip("xy", spans, strict=True)), choices.random()
    if all(each["shape"] == "circle" for each in shapes) and lot < 0.45:
        grounded, path = bool(choices.random() < 0.5), folder / f"device-{seed}.geo"
        path.write_text(_script(geometry, box, grounded))
        collectors = geometry["collectors"]
        return {
            "kind": "mesh", "file": path, "unit": "m",
            "emitters": [each["name"] for each in geometry["emitters"]],
            "collectors": [each["name"] for each in collectors] + ["walls"] * grounded,
            "potentials": {c["name"]: c["potential"] for c in collectors if "potential" in c},
        }, gap  # fmt: skip
    if lot > 0.72:
        return geometry | ({"enclosure": box} if lot < 0.92 else {"ground_plane": box["y"][0]}), gap
    return geometry, gap


def voltages(onset, gap):
    """From below the onset to the highest mean field, with two points just above the onset."""
    top = MEAN_FIELD * gap
    chosen = [0.9 * onset, 1.02 * onset, 1.2 * onset, (1.2 * onset + top) / 2, top]
    return sorted(voltage for voltage in chosen if voltage <= top)
