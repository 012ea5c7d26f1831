// An earth dam, 10 m high, with a core. Mesh it with `gmsh -2 dam.geo`.
size = 0.6;
Point(1) = {0, 0, 0, size};
Point(2) = {23, 0, 0, size};
Point(3) = {29, 0, 0, size};
Point(4) = {48, 0, 0, size / 3};
Point(5) = {28, 10, 0, size};
Point(6) = {27, 10, 0, size / 2};
Point(7) = {25, 10, 0, size / 2};
Point(8) = {24, 10, 0, size};
For i In {1:8}
  Line(i) = {i, i % 8 + 1};
EndFor
Line(9) = {2, 7};
Line(10) = {3, 6};
Curve Loop(1) = {1, 9, 7, 8};
Curve Loop(2) = {2, 10, 6, -9};
Curve Loop(3) = {3, 4, 5, -10};
For i In {1:3}
  Plane Surface(i) = {i};
EndFor
Physical Surface("shell") = {1, 3};
Physical Surface("core") = {2};
Physical Curve("upstream") = {8};
Physical Curve("downstream") = {4};
Mesh.MshFileVersion = 2.2;
