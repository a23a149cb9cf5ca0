// The main case drawn by hand, in millimetres. meshes/wire_to_cylinder.toml runs it.
SetFactory("OpenCASCADE");

wire = 0.05;
cylinder = 15;
gap = 30;
axis = wire + gap + cylinder;

Circle(1) = {0, 0, 0, wire};
Circle(2) = {axis, 0, 0, cylinder};
Circle(3) = {gap, 0, 0, 100 * gap};  // far enough to stand for open space
Curve Loop(1) = {1};
Curve Loop(2) = {2};
Curve Loop(3) = {3};
Plane Surface(1) = {3, 1, 2};

Physical Curve("wire") = {1};
Physical Curve("cylinder") = {2};
Physical Surface("air") = {1};

// Cells of a fifth of the distance to the nearer axis.
Field[1] = MathEval;
Field[1].F = Sprintf("0.2 * min(sqrt(x^2 + y^2), sqrt((x - %g)^2 + y^2))", axis);
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.MeshSizeFromCurvature = 0;
