"""The linear model over one block of steps after another."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from vaforge.thermal.layers import Layer
from vaforge.thermal.sara import PAST, Steps, respond, weights
from validation.simulation.analyses import Array


class LinearChain:
    """Holds the end of the last block. `held` is the power that it starts in balance with."""

    def __init__(self, layers: Sequence[Layer], order: int, power: float, held: float) -> None:
        self.layers, self.order = layers, order
        self.last_step, self.powers = 0.0, np.full(PAST, power)
        self.drops = [np.full(PAST, layer.resistance * held) for layer in layers]
        self.rise = float(sum(each[-1] for each in self.drops))

    def preview(self, lengths: Array, power: Array) -> tuple[Steps, Array, list[Array]]:
        """The steps, the power and each layer's drop over a block, with no change of state."""
        steps, powers = Steps.after(self.last_step, lengths), np.append(self.powers, power)
        drops = []
        for layer, past in zip(self.layers, self.drops, strict=True):
            decay, shares = weights(steps, layer.tau, self.order)
            drops.append(respond(past, decay, [layer.resistance * a for a in shares], powers))
        return steps, powers, drops

    def accept(self, lengths: Array, powers: Array, drops: list[Array]) -> None:
        self.last_step, self.powers = lengths[-1], powers[-PAST:]
        self.drops = [each[-PAST:] for each in drops]

    def advance(self, lengths: Array, power: Array) -> Array:
        """The junction's rise at the end of each step."""
        _, powers, drops = self.preview(lengths, power)
        self.accept(lengths, powers, drops)
        return sum(drops[1:], drops[0])[PAST:]
