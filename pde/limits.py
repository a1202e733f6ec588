"""The limits past which the engine declines."""

import time
from dataclasses import dataclass

from ..model import Declined

MOST_STATES = 3000
# Arrays that are kept. Temporaries and the interpreter come on top, and the whole stays under 1 GB.
_MOST_BYTES = 450e6


class OverBudget(Declined):
    """The next grid would take too much time or memory."""


@dataclass(frozen=True)
class Budget:
    """`deadline` is a reading of `time.perf_counter`, and `held` counts the numbers already in memory."""

    deadline: float
    held: float = 0

    def holding(self, floats: float) -> "Budget":
        return Budget(self.deadline, self.held + floats)

    def check(self, floats: float = 0) -> None:
        """Refuse to go on past the deadline, or to hold this many more numbers."""
        if 8 * (self.held + floats) > _MOST_BYTES:
            raise OverBudget("a finer grid would need more than 1 GB of memory")
        if time.perf_counter() > self.deadline:
            raise OverBudget("it ran out of time (see --max-seconds)")
