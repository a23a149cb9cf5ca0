"""Joining cases, solvers and outputs: runs, sweeps, previews, caches and checkpoints."""
