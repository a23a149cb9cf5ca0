"""The drift model's equations on one mesh, and the integrals of their solution."""
