"""How long a round is, and where it stands in the schedule."""

import numpy as np

from jaxvrp.search.engine import Engine
from jaxvrp.search.strategies.base import Round

_FIXED_STEPS = 8000
_FIRST_EPOCH = 8  # rounds


class Pace:
    """With a budget in rounds nothing depends on the clock, or on how many rounds there will be:
    the schedule repeats over epochs that double in length. So a run can be repeated or extended.
    """

    def __init__(self, engine: Engine, seed: int, by_rounds: bool) -> None:
        self._seed, self._by_rounds = seed, by_rounds
        self._least = 500
        self._fixed = _FIXED_STEPS
        # The host's part of a round grows with the tasks, and with the machines that it talks to.
        small = engine.tasks <= (200 if engine.goal.week else 512)
        self._shortest = 0.25 if small and not engine.devices.mesh.is_multi_process else 1.0
        self._steps = self.seconds = 0.0

    def round(self, number: int, seconds_left: float) -> Round:
        rng = np.random.default_rng([self._seed, number])
        if self._by_rounds:
            epoch = _FIRST_EPOCH << (number // _FIRST_EPOCH + 1).bit_length() - 1
            return Round(
                rng, self._fixed, (number + _FIRST_EPOCH - epoch) / epoch, epoch * self._fixed
            )
        if not self.seconds:
            guess = self._fixed * 8 * seconds_left
            return Round(
                rng, self._least * 4 if self._least < self._fixed else self._least, 0, max(guess, 1)
            )
        speed, total = self._steps / self.seconds, self.seconds + max(seconds_left, 0)
        seconds = min(np.clip(total / 50, self._shortest, 1), seconds_left)
        return Round(
            rng, max(int(speed * seconds), self._least), self.seconds / total, speed * total
        )

    def note(self, steps: int, seconds: float) -> None:
        self._steps, self.seconds = self._steps + steps, self.seconds + seconds
