// A section through a low ridge between two ditches, in metres. The layers are concentric arcs, so that the cells
// are orthogonal, as two-point fluxes need. Mesh it with:  gmsh -2 -format msh41 showcase.geo

radius = 30;  // of the base, whose crest is at the origin

// The lines that divide the section: angles from the vertical in degrees, and heights above the base.
angles[] = {-16, -12, -10, 10, 12, 16};
columns[] = {12, 8, 60, 8, 12};
heights[] = {0, 1.2, 2.6, 2.9, 3.3, 4.5};
rows[] = {6, 20, 5, 5, 14};

Point(1) = {0, -radius, 0};
For i In {0:5}
  For j In {0:5}
    angle = angles[i] * Pi / 180;
    Point(100 + 10 * i + j) = {(radius + heights[j]) * Sin(angle), (radius + heights[j]) * Cos(angle) - radius, 0};
  EndFor
EndFor
For i In {0:4}
  For j In {0:5}
    Circle(100 + 10 * i + j) = {100 + 10 * i + j, 1, 110 + 10 * i + j};
    Transfinite Curve{100 + 10 * i + j} = columns[i] + 1;
    Line(200 + 10 * j + i) = {100 + 10 * j + i, 101 + 10 * j + i};
    Transfinite Curve{200 + 10 * j + i} = rows[i] + 1;
  EndFor
EndFor

// Surface 100 + 10 i + j lies in column i and layer j.
For i In {0:4}
  For j In {0:4}
    k = 10 * i + j;
    Curve Loop(100 + k) = {100 + k, 210 + k, -(101 + k), -(200 + k)};
    Plane Surface(100 + k) = {100 + k};
    Transfinite Surface{100 + k};
    Recombine Surface{100 + k};
  EndFor
EndFor

Physical Surface("aquifer") = {100:103, 110:113, 120, 121, 123, 130:133, 140:143};
Physical Surface("topsoil") = {104:144:10};
Physical Surface("lens") = {122};
Physical Surface("around the lens") = {111:113, 121:123, 131:133};
Physical Curve("surface") = {105:145:10};
Physical Curve("ditches") = {200:204, 250:254};
