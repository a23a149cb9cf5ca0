// A wire in one hexagonal tube of a wet precipitator, in millimetres.
wire = 0.5;
corner = 60;  // from the wire's axis to a corner of the tube

Point(100) = {0, 0, 0};
For k In {0:5}
  Point(1 + k) = {wire * Cos(k * Pi / 3), wire * Sin(k * Pi / 3), 0};
  Point(11 + k) = {corner * Cos(k * Pi / 3), corner * Sin(k * Pi / 3), 0};
EndFor
For k In {0:5}
  Circle(1 + k) = {1 + k, 100, 1 + (k + 1) % 6};
  Line(11 + k) = {11 + k, 11 + (k + 1) % 6};
EndFor
Curve Loop(1) = {1:6};
Curve Loop(2) = {11:16};
Plane Surface(1) = {2, 1};

Physical Curve("wire") = {1:6};
Physical Curve("tube") = {11:16};
Physical Surface("air") = {1};

// Cells of a fifth of the distance to the axis.
Field[1] = MathEval;
Field[1].F = "0.2 * sqrt(x^2 + y^2)";
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
