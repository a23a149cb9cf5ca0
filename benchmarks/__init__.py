"""Benchmarks and the convergence campaign. `make bench` and `make campaign` run them."""
