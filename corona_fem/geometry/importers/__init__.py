"""Reading gmsh's scripts and meshes, by one path for 2D and 3D, and outlines from CAD files."""
