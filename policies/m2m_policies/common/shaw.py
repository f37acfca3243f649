"""Shaw's measure of how alike two jobs are. Smaller is more alike."""

from m2m_env.jit.decorators import inline

SPACE_WEIGHT, TIME_WEIGHT = 9.0, 3.0


@inline
def grid_steps(width: int, cell: int, other: int) -> int:
    """The L1 distance between two cells."""
    return abs(cell // width - other // width) + abs(cell % width - other % width)
