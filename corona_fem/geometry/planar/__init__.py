"""The built-in devices that are drawn in the plane, from their outlines to their meshes."""
