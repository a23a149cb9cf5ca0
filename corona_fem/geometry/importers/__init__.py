"""Users' own geometry: gmsh scripts and meshes, and CAD drawings."""
