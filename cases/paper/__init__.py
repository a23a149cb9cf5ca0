"""The tables and figures of Caliò et al., regenerated. `make paper` runs them all.

Each study has `cases()`, which names its runs, and `report(results, page)`, which draws them.
"""
