// A block of 1 x 1 x 2 with all four kinds of 3D cell, and groups that overlap.
//   for f in 22 41; do gmsh -3 -format msh$f mixed.geo -o mixed-$f.msh
//                      gmsh -3 -format msh$f -bin mixed.geo -o mixed-$f-binary.msh; done
Point(1) = {0, 0, 0, 0.6}; Point(2) = {0.5, 0, 0, 0.6}; Point(3) = {1, 0, 0, 0.6};
Point(4) = {1, 1, 0, 0.6}; Point(5) = {0.5, 1, 0, 0.6}; Point(6) = {0, 1, 0, 0.6};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 5}; Line(5) = {5, 6}; Line(6) = {6, 1};
Line(7) = {2, 5};
Curve Loop(1) = {1, 7, 5, 6}; Plane Surface(1) = {1};
Curve Loop(2) = {2, 3, 4, -7}; Plane Surface(2) = {2};
Transfinite Surface{1}; Recombine Surface{1};

hexahedra[] = Extrude {0, 0, 1} { Surface{1}; Layers{2}; Recombine; };
prisms[] = Extrude {0, 0, 1} { Surface{2}; Layers{2}; Recombine; };
left[] = Extrude {0, 0, 1} { Surface{hexahedra[0]}; };
right[] = Extrude {0, 0, 1} { Surface{prisms[0]}; };

Physical Volume("lower half", 1) = {hexahedra[1], prisms[1]};
Physical Volume("left half", 2) = {hexahedra[1], left[1]};
Physical Volume(7) = {left[1], right[1]};
Physical Surface("base", 1) = {1, 2};
Physical Surface("top", 2) = {left[0], right[0]};
Physical Surface("inlet", 3) = {left[0]};
