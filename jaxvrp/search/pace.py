"""How long a round is, and where it stands in the schedule."""

import numpy as np

from jaxvrp.engine import processes
from jaxvrp.engine.engine import Engine
from jaxvrp.engine.rounds import steps_a_call
from jaxvrp.search.strategies.base import Round

_FIXED_STEPS = 8000
_FIXED_CALLS = 2  # at least, in the wide form
_FIRST_EPOCH = 8  # rounds
_ROUNDS = 100  # of a run, unless they would be too short, or longer than a second
_SHORT_ROUNDS, _SHORTEST_SHORT = 800, 0.1
_FEWEST_HEAVY = 10  # rounds, where the host's part is large
# Seconds of a round in a batch. A wide round waits for the host's part of every instance.
_FOR_AN_INSTANCE = {"linked": 0.028, "wide": 0.08}
_ROUND_A_HOST_SECOND = 6  # seconds; so two forms seldom wait for the host at once
_FEWEST_IN_A_BATCH = 4  # rounds
_FEWEST_ROUNDS, _SHORTEST_LIGHT = 20, (0.06, 0.15)  # even a second must hold every phase


def round_rng(seed: int, number: int, wide: bool) -> np.random.Generator:
    """Each round has its own generator, so that no checkpoint needs to hold its state."""
    return np.random.default_rng([seed, number, 1] if wide else [seed, number])


class Pace:
    """Sizes the rounds of one engine.

    With a budget in rounds nothing depends on the clock, or on how many rounds there will be: the
    schedule repeats over epochs that double in length. So a run can be repeated or extended. With a
    budget in seconds, a short first round is the probe that sizes the later ones.
    """

    def __init__(self, engine: Engine, seed: int, by_rounds: bool) -> None:
        self._seed, self._by_rounds, self._wide = seed, by_rounds, engine.wide
        self._grain, self._least, self._probe, self._fixed = 1, 500, 2000, _FIXED_STEPS
        if engine.wide:  # all its chains take the steps of whole calls
            self._grain = self._least = self._probe = engine.chains * steps_a_call(
                engine.chain_config
            )
            self._fixed = max(_FIXED_CALLS, round(_FIXED_STEPS / self._grain)) * self._grain
        # The host's part of a round grows with the tasks, and with the machines that it talks to.
        small = engine.tasks <= (200 if engine.config.days > 1 else 512)
        self._light = small and not processes.several()
        self._engine, self.rounds = engine, 0
        self.shares_host = False  # with the rounds of another form
        self._steps = self.seconds = self._begun = 0.0

    def round(self, number: int, seconds_left: float, short_rounds: bool = False) -> Round:
        rng = round_rng(self._seed, number, self._wide)
        if self._by_rounds:
            epoch = _FIRST_EPOCH << (number // _FIRST_EPOCH + 1).bit_length() - 1
            return Round(
                rng, self._fixed, (number + _FIRST_EPOCH - epoch) / epoch, epoch * self._fixed
            )
        if not self.seconds:
            return Round(rng, self._probe, 0, max(self._fixed * 8 * seconds_left, 1))
        speed, total = self._steps / self.seconds, self.seconds + max(seconds_left, 0)
        seconds = min(self._round_seconds(total, short_rounds), seconds_left)
        if self._engine.devices.instances > 1:
            seconds = self._in_a_batch(seconds, seconds_left, total)
            speed = self._speed_in_rounds_of(seconds)
        elif self.shares_host:
            ample = min(_ROUND_A_HOST_SECOND * self._host_seconds, total / _FEWEST_ROUNDS, 1)
            seconds = min(max(seconds, ample), seconds_left)
            speed = self._speed_in_rounds_of(seconds)
        steps = max(round(speed * seconds / self._grain) * self._grain, self._least)
        progress = (self.seconds - self._begun) / max(total - self._begun, 1e-9)
        planned = max(speed * (total - self._begun), 1)
        return Round(rng, steps, progress, planned, overlapped=self._wide, seconds=seconds)

    def _round_seconds(self, total: float, short_rounds: bool) -> float:
        if short_rounds:
            return float(np.clip(total / _SHORT_ROUNDS, _SHORTEST_SHORT, 1))
        if not self._light:
            return float(np.clip(total / _FEWEST_HEAVY, _SHORTEST_LIGHT[1], 1))
        shortest = np.clip(total / _FEWEST_ROUNDS, *_SHORTEST_LIGHT)
        return float(np.clip(total / _ROUNDS, shortest, 1))

    def _in_a_batch(self, seconds: float, seconds_left: float, total: float) -> float:
        """A round's seconds, where several instances take turns on the host.

        So rounds are few, and the last is as long as the others.
        """
        engine = self._engine
        least = min(
            engine.devices.instances * _FOR_AN_INSTANCE[engine.form], total / _FEWEST_IN_A_BATCH
        )
        return max(seconds_left, 1e-3) / max(round(seconds_left / max(seconds, least, 1e-3)), 1)

    @property
    def _device_seconds(self) -> float:
        return min(self._engine.runner.device_seconds, self.seconds)

    @property
    def _host_seconds(self) -> float:
        """Of a round, with the waits for the host."""
        return (self.seconds - self._device_seconds) / self.rounds

    def _speed_in_rounds_of(self, seconds: float) -> float:
        share = 1 - self._host_seconds / max(seconds, 1e-3)
        return max(share, 0.25) * self._steps / max(self._device_seconds, 1e-6)

    def restart(self) -> None:
        """The schedule begins again, in the seconds that are left."""
        self._begun = self.seconds

    def note(self, steps: int, seconds: float) -> None:
        self._steps, self.seconds = self._steps + steps, self.seconds + seconds
        self.rounds += 1
