"""The tables and figures of Caliò et al., regenerated. `make paper` runs them all.

Each study has `cases(scope)`, which names its runs, and `report(results, page, scope)`, which draws
them. The scope is the paper's whole grid of cases or, with `--quick`, the corners of that grid.
"""
