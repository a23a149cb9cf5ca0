"""Meshes as plain arrays, with named surfaces and regions, and their sharing among ranks."""
