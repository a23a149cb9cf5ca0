"""Electrode shapes, their meshes and their curvature."""
