"""Devices that the heat's tests share."""

from flow_cases import AIR, TABLES
from support import make_case, write

from corona_fem import run
from corona_fem.models.heat import air

CONDUCTIVITY, CAPACITY = air.conductivity(AIR), air.heat_capacity(AIR)
WARM = AIR.temperature + 10

_DUCT = """
SetFactory("OpenCASCADE");
For k In {{0:4}}
  Point(1 + k) = {{k * {section}, {bottom}, 0}};
  Point(10 - k) = {{k * {section}, {top}, 0}};
EndFor
For k In {{1:10}}
  Line(k) = {{k, 1 + k % 10}};
EndFor
Curve Loop(1) = {{1:10}};
Plane Surface(1) = {{1}};
Disk(2) = {{{wire[0]}, {wire[1]}, 0, {wire[2]}}};
Disk(3) = {{{rod[0]}, {rod[1]}, 0, {rod[2]}}};
BooleanDifference(4) = {{ Surface{{1}}; Delete; }}{{ Surface{{2, 3}}; Delete; }};
Physical Surface("air") = {{4}};
Field[1] = MathEval;
Field[1].F = "min({grading} * min(sqrt((x - {wire[0]})^2 + (y - {wire[1]})^2), sqrt((x - {rod[0]})^2 + (y - {rod[1]})^2)), {top} / 2)";
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
"""  # noqa: E501


def duct(path, *, section, top, bottom, wire, rod, grading=0.3, **more):
    """A user's mesh [mm]: a wire and a rod in a duct whose walls are the sections a to d."""
    script = _DUCT.format(**locals())
    boxes = {n: [(x - r, y - r, x + r, y + r)] for n, (x, y, r) in (("wire", wire), ("rod", rod))}
    boxes |= {"in": [(0, bottom, 0, top)], "out": [(4 * section, bottom, 4 * section, top)]}
    for k, name in enumerate("abcd"):
        boxes[name] = [(k * section, y, (k + 1) * section, y) for y in (top, bottom) if y]
    for name, each in boxes.items():
        bounds = (f"{a - 1e-3}, {b - 1e-3}, -1, {c + 1e-3}, {d + 1e-3}, 1" for a, b, c, d in each)
        curves = ", ".join(f"Curve In BoundingBox{{{box}}}" for box in bounds)
        script += f'Physical Curve("{name}") = {{{curves}}};\n'
    keys = {"kind": "mesh", "unit": "mm", "emitters": "wire", "collectors": "rod"}
    return keys | {"file": str(write(path, script))} | more


def fan(path, bottom=-10, **more):
    return duct(path, section=15, top=10, bottom=bottom, wire=(12, 0, 0.05), rod=(28, 0, 2), **more)


def fan_case(geometry, temperatures, voltages=(11e3,), **tables):
    flow = {"inlets": "in", "outlets": "out"} | tables.pop("flow", {})
    tables = {"mesh": {"refinement": 0.5}, "flow": flow, **TABLES, **tables}
    return make_case(geometry, voltages, heat={"temperatures": temperatures}, **tables)


def without_corona(geometry, temperatures, refinement=1, **flow):
    heat, flow = {"temperatures": temperatures}, {"model": "laminar", **flow}
    mesh = {"refinement": refinement}
    return run(make_case(geometry, [0], flow=flow, heat=heat, mesh=mesh, **TABLES))
