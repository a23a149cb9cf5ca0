"""What any field problem needs: compiled forms, block systems, linear solvers and Newton."""
