// A fan without blades, in millimetres: a wire before three rods, in an insulating duct.
// meshes/duct_fan.toml runs it.
SetFactory("OpenCASCADE");

wire = 0.05;
rod = 1;
gap = 20;
spacing = 10;  // between the rods
width = 40;
before = 40;  // from the inlet to the wire
behind = 80;  // from the wire to the outlet

Point(1) = {-before, -width / 2, 0};
Point(2) = {behind, -width / 2, 0};
Point(3) = {behind, width / 2, 0};
Point(4) = {-before, width / 2, 0};
For k In {1:4}
  Line(k) = {k, 1 + k % 4};
EndFor
Curve Loop(1) = {1:4};

Circle(10) = {0, 0, 0, wire};
Curve Loop(10) = {10};
For k In {-1:1}
  Circle(12 + k) = {gap + rod, k * spacing, 0, rod};
  Curve Loop(12 + k) = {12 + k};
EndFor
Plane Surface(1) = {1, 10:13};

Physical Curve("wire") = {10};
Physical Curve("rods") = {11:13};
Physical Curve("inlet") = {4};
Physical Curve("outlet") = {2};
Physical Curve("duct") = {1, 3};
Physical Surface("air") = {1};

// Cells of a third of the distance to the nearest axis. The flow refines them where it needs to.
Field[1] = MathEval;
Field[1].F = Sprintf(
  "min(min(sqrt(x^2 + y^2), sqrt((x - %g)^2 + min(abs(y), abs(abs(y) - %g))^2)) / 3, 4)",
  gap + rod, spacing);
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.MeshSizeFromCurvature = 0;
