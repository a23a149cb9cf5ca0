"""From the shapes of a device to its mesh, with named facets and named regions.

The folders build on one another in the order `mesh`, `planar`, `importers`, `solid`.
"""
