"""The variates that the kernels draw in double precision, computed again in NumPy."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

STEPS, START = 0, 1


def threefry(k0: ArrayLike, k1: ArrayLike, c0: ArrayLike, c1: ArrayLike) -> np.ndarray:
    """Threefry-2x32-20 (Salmon et al. 2011), with the two words on a new first axis."""
    a, b, x, y = np.broadcast_arrays(
        *(np.atleast_1d(v).astype(np.uint32) for v in (k0, k1, c0, c1))
    )
    keys = [a, b, a ^ b ^ np.uint32(0x1BD11BDA)]
    x, y = x + a, y + b
    for turn in range(20):
        bits = [13, 15, 26, 6, 17, 29, 16, 24][turn % 8]
        x += y
        y = (y << bits | y >> (32 - bits)) ^ x
        if turn % 4 == 3:
            injection = turn // 4 + 1
            x += keys[injection % 3]
            y += keys[(injection + 1) % 3] + np.uint32(injection)
    return np.stack([x, y])


@dataclass(frozen=True)
class Variates:
    """The uniforms of some replications of one stream."""

    seed: int
    stream: int
    replications: np.ndarray
    grouping: str | None = None

    @property
    def reps(self) -> int:
        return len(self.replications)

    def only(self, index: int) -> "Variates":
        """The variates of one of these replications."""
        return Variates(self.seed, self.stream, self.replications[index : index + 1], self.grouping)

    def at(self, position: ArrayLike, width: int, lane: int = STEPS) -> np.ndarray:
        """[width, ..., reps] uniforms; `position` broadcasts against the replications."""
        size = {None: 1, "antithetic": 2, "stratified": 3}[self.grouping]
        group, member = np.divmod(self.replications, size)
        k0, k1 = threefry(self.seed >> 32, self.seed & 0xFFFFFFFF, group, self.stream)
        slots = [lane * 2**16 + pair for pair in range((width + 1) // 2)]
        high = np.concatenate([threefry(k0, k1, position, slot) for slot in slots])
        low = np.concatenate([threefry(k0, k1, position, slot + 2**31) for slot in slots])
        if self.grouping == "stratified":
            high = high + (member * (2**32 // 3)).astype(np.uint32)
        u = (high / 2.0**32 + (low // 2**12 + 0.5) / 2.0**52)[:width]
        return np.where(member == 1, 1 - u, u) if self.grouping == "antithetic" else u

    def start(self, width: int) -> np.ndarray:
        """[width, reps] uniforms for the start state."""
        return self.at(0, width, START)

    def steps(self, n: int, width: int, first: int = 0) -> np.ndarray:
        """[width, n, reps] uniforms for `n` steps."""
        rows = max(1, 2**14 // self.reps)  # pieces that stay in cache
        positions = np.arange(first, first + n)[:, None]
        pieces = [self.at(positions[i : i + rows], width) for i in range(0, n, rows)]
        return np.concatenate(pieces, axis=1)
