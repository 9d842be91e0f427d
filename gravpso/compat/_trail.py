"""A swarm's positions and velocities, flown again on demand instead of being stored."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gravpso._base import Array, Flags, Mask
from gravpso.compat._strategies import Random, Rules


@dataclass
class Flock:
    """Particles whose path depends only on the seed and on which of them improved when."""

    rules: Rules
    position: Array
    velocity: Array
    best: Array
    random: Random

    def remember(self, improved: Mask) -> None:
        self.best = np.where(improved[:, None], self.position, self.best)

    def move(self, leader: int | None, pull: tuple[float, ...]) -> None:
        """Follow the particle `leader`; with none to follow, look elsewhere."""
        if leader is None:
            self.position = self.best = self.rules.scattered(self.position, self.random)
        else:
            self.position, self.velocity = self.rules.moved(
                (self.position, self.velocity), self.best, self.best[leader], pull, self.random
            )


class Turn(NamedTuple):
    """One iteration, with a bit for each particle that improved."""

    improved: Flags
    leader: int | None
    pull: tuple[float, ...]


class Trail:
    """`pending` holds a copy of the flock as each run began, followed by that run's turns."""

    def __init__(self) -> None:
        self.pending: deque[Flock | Turn] = deque()
        self._flock: Flock
        self._positions: list[Array] = []
        self._velocities: list[Array] = []

    def __getstate__(self) -> dict[str, Any]:
        # Another processor may round differently, and so fly another path.
        self.flown()
        return vars(self)

    def flown(self) -> tuple[list[Array], list[Array]]:
        """The positions and the velocities at every iteration so far."""
        while self.pending:
            turn = self.pending.popleft()
            if isinstance(turn, Flock):
                self._flock = turn
                continue
            flock = self._flock
            self._positions.append(flock.position.copy())
            self._velocities.append(flock.velocity.copy())
            flock.remember(np.unpackbits(turn.improved, count=len(flock.position)).view(bool))
            flock.move(turn.leader, turn.pull)
        return self._positions, self._velocities
