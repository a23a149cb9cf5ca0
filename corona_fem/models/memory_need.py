"""Refusing a mesh that cannot be solved in the memory that is left."""

from corona_fem.errors import MachineError
from corona_fem.runtime.parallel import Comm, memory_per_rank

# The measured peak, over the cells of the finest mesh. A flow's factors take the most, and have a
# margin of a quarter since they grow faster than the cells.
_BYTES_PER_CELL = {2: 5_000, 3: 4_000}
_FLOW_BYTES_PER_CELL = 25_000


def memory_need(cells: int, dimension: int, *, with_flow: bool) -> float:
    """In bytes, for all ranks together, beyond what they hold before the solve."""
    return cells * (_BYTES_PER_CELL[dimension] + with_flow * _FLOW_BYTES_PER_CELL)


def check_memory(comm: Comm, cells: int, dimension: int, *, with_flow: bool) -> None:
    need, free = (
        memory_need(cells, dimension, with_flow=with_flow),
        comm.size * memory_per_rank(comm),
    )
    if need > free:
        factor = (0.8 * max(free, 0.0) / need) ** (1 / dimension)
        raise MachineError(
            f"The mesh's {cells:,} cells need about {need / 1e9:.2g} GB of memory, and "
            f"{free / 1e9:.2g} GB are free. Multiply mesh.refinement by {factor:.2g} or less, mesh "
            "only a symmetric part, or give the run more memory or more machines."
        )
