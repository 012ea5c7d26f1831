// The block of R3.
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 2, 2, 2};
Physical Surface("bottom") = {5};
Physical Surface("top") = {6};
Physical Volume("soil") = {1};

