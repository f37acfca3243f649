"""One moment of a warehouse, which built-in parts read as arrays and users' parts as an observation."""

from m2m_env.grid.floor import Floor
from m2m_env.state.codes import Observation
from m2m_env.state.state import State, observe
from m2m_env.state.validation import read_observation, read_state


class ObservationView:
    """A user's observation. It is validated once, when a built-in part first asks for it."""

    def __init__(self, obs: Observation) -> None:
        self._obs = obs
        self._read: tuple[State, Floor] | None = None

    def observation(self) -> Observation:
        return self._obs

    def read(self) -> tuple[State, Floor]:
        self._read = self._read or read_observation(self._obs)
        return self._read


class LiveView:
    """The simulator's own state. Built-in parts read it in place, and a user's gets a copy."""

    def __init__(self, state: State, floor: Floor) -> None:
        self._state, self._floor = state, floor

    def observation(self) -> Observation:
        return observe(self._state, self._floor.grid.shape)

    def read(self) -> tuple[State, Floor]:
        return self._state, self._floor


StateView = ObservationView | LiveView


def read_view(view: StateView) -> tuple[State, Floor]:
    """The state and floor of a view. If the view is of a user's own class, they are validated."""
    return view.read() if isinstance(view, StateView) else read_state(*view.read())
