"""The way that a robot faces. A *heading* is any `Move` but `WAIT`."""

from m2m_env.grid.cells import Move
from m2m_env.jit.decorators import inline

N_HEADINGS = len(Move) - 1


@inline
def quarter_turns(heading: int, move: int) -> int:
    """How many quarter turns take a robot from one heading to another."""
    clockwise = (move - heading) & 3
    return 1 if clockwise == 3 else clockwise


@inline
def turned_towards(heading: int, move: int) -> int:
    """The heading after a quarter turn towards another. The turn is clockwise if that lies behind."""
    return move if quarter_turns(heading, move) == 1 else (heading & 3) + 1
