"""Small gmsh scripts, in millimetres, and cases that read them."""

from support import make_case, write

from corona_fem.geometry.gmsh_session import gmsh_model, merge

KAPTZOV = {"law": "kaptzov"}
SIZES = """
Field[1] = MathEval; Field[1].F = "0.3 * sqrt(x^2 + y^2)"; Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
"""
# Surface 1 is a box with a wire of 0.2 mm at the origin. Curves 1 and 3 are its floor and its roof.
DUCT = (
    """
SetFactory("OpenCASCADE");
Point(1) = {-60, -20, 0}; Point(2) = {60, -20, 0}; Point(3) = {60, 20, 0}; Point(4) = {-60, 20, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1}; Circle(5) = {0, 0, 0, 0.2};
Curve Loop(1) = {1:4}; Curve Loop(5) = {5}; Plane Surface(1) = {1, 5};
Physical Curve("wire") = {5}; Physical Curve("plates") = {1, 3}; Physical Surface("air") = {1};
"""
    + SIZES
)


def sector(degrees, more=""):
    """Part of a wire of 0.2 mm in a tube of 20 mm, from an angle of 20 degrees on."""
    return f"""
    a = 20 * Pi / 180; b = a + {degrees} * Pi / 180; m = (a + b) / 2; Point(9) = {{0, 0, 0}};
    For k In {{0:1}}
      r = 0.2 * 100^k; p = 10 * k;
      Point(p + 1) = {{r * Cos(a), r * Sin(a), 0}}; Point(p + 2) = {{r * Cos(m), r * Sin(m), 0}};
      Point(p + 3) = {{r * Cos(b), r * Sin(b), 0}};
      Circle(p + 1) = {{p + 1, 9, p + 2}}; Circle(p + 2) = {{p + 2, 9, p + 3}};
    EndFor
    Line(21) = {{1, 11}}; Line(22) = {{3, 13}};
    Curve Loop(1) = {{21, 11, 12, -22, -2, -1}}; Plane Surface(1) = {{1}};
    Physical Curve("wire") = {{1, 2}}; Physical Curve("plates") = {{11, 12}};
    Physical Surface("air") = {{1}}; {SIZES} {more}
    """


def imported(path, **more):
    keys = {"unit": "mm", "emitters": ["wire"], "collectors": ["plates"]}
    return {"kind": "mesh", "file": path, **keys, **more}


def scripted(folder, script, **more):
    return imported(write(folder / "device.geo", script), **more)


def plan_of(geometry, refinement=1.0):
    return make_case(geometry).geometry.mesh(refinement)


def save_mesh(folder, script, version=4.1, binary=0, order=2, dimension=2):
    with gmsh_model({"Mesh.MshFileVersion": version, "Mesh.Binary": binary}) as gmsh:
        merge(gmsh, write(folder / "device.geo", script + "\n"))
        gmsh.model.mesh.generate(dimension)
        gmsh.model.mesh.setOrder(order)
        gmsh.write(str(folder / "device.msh"))
    return folder / "device.msh"
