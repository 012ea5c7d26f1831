// A rectangle of 2 x 1 in the y-z plane: second-order triangles, numbered clockwise, parametric nodes, no groups.
//   for f in 22 41; do gmsh -2 -order 2 -save_parametric -format msh$f plain.geo -o plain-$f.msh; done
Point(1) = {3, 0, 0, 0.5}; Point(2) = {3, 0, 1, 0.5}; Point(3) = {3, 2, 1, 0.5}; Point(4) = {3, 2, 0, 0.5};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
