"""Meshes as arrays with named facets and regions, and how they are bent, cut and distributed."""
