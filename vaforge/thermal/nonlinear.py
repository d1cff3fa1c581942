"""The nonlinear model over one block of steps after another.

A layer depends only on those beyond it, so each is solved in turn from the cold end. Its linear
part goes by SARA, driven by what eq. 6.14 leaves over (Hapka's fig. 6.18). In each step eq. 6.14
is replaced by a plane: the single-level step takes that from earlier steps (eqs. 5.23 to 5.26),
and Newton's method from the step's own end.

Stepping sample by sample would be slow in Python. So all the planes of a block are taken from a
guess, the block is solved, and that is repeated until the guess stands. The result is that of
stepping, with the equations evaluated on whole arrays.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from modelspec import VAForgeError
from vaforge.thermal import compiled
from vaforge.thermal.laws import Flow, LawTable
from vaforge.thermal.layers import Layer
from vaforge.thermal.linear import LinearChain
from vaforge.thermal.sara import PAST, Steps, delayed, respond, weights
from validation.simulation.analyses import Array

METHODS = ("single-level", "taylor", "newton")
BLOCK = 8192
LARGEST_RISE = 5e3

# In K: the most that a last pass may move, and that the next one would, to judge by the last two.
_SMALL, _SETTLED = 1e-2, 1e-6
_PASSES = 15
_NUDGE = 1e-4
_MOST_PIECES, _MOST_SPLITS = 8, 8


class Track(NamedTuple):
    """A layer's drop, its hot side's rise, and its rate C0·dΔT/dt."""

    drop: Array
    hot: Array
    rate: Array

    def part(self, where: slice) -> Track:
        return Track(*(each[where] for each in self))


def _planes(laws: LawTable, method: str, track: Track, steps: Steps) -> tuple[Track, Flow]:
    """For each step, the point that its plane goes through, and the plane."""
    if method == "newton":
        now = track.part(slice(PAST, None))
        return now, laws.flow(now.hot, now.rate)
    last = track.part(slice(1, -1))
    if method == "taylor":
        flow = laws.flow(last.hot, last.rate)
        ahead = laws.flow(*(x[1:-1] + _NUDGE * np.diff(x[:-1]) for x in (track.hot, track.rate)))
        changes = [(far - near) / _NUDGE for far, near in zip(ahead[1:], flow[1:], strict=True)]
    else:
        both = laws.flow(track.hot[:-1], track.rate[:-1])
        flow, changes = Flow(*(x[1:] for x in both)), [x[1:] - x[:-1] for x in both[1:]]
    slopes = [now + steps.growth / 2 * more for now, more in zip(flow[1:], changes, strict=True)]
    return last, Flow(flow.power, *slopes)


class _Stepper:
    def __init__(self, layer: Layer, order: int, method: str, past: Track) -> None:
        self.layer, self.order, self.method, self.past = layer, order, method, past

    def advance(self, steps: Steps, power: Array, cold: Array) -> Array:
        """The drop at the end of each step. A block that does not settle is halved."""
        if (track := self._settled(steps, power, cold)) is not None:
            self.past = track.part(slice(-PAST, None))
            return track.drop[PAST:]
        if len(power) == 1:
            raise VAForgeError(
                "The nonlinear step diverged. Lower the largest change per step, and check that "
                "the card's laws are positive from tmin to tmax."
            )
        halves = slice(len(power) // 2), slice(len(power) // 2, None)
        return np.concatenate([self.advance(steps.part(h), power[h], cold[h]) for h in halves])

    def _settled(self, steps: Steps, power: Array, cold: Array) -> Track | None:
        layer, past = self.layer, self.past
        decay, shares = weights(steps, layer.tau, self.order)
        # Turns C0·dΔT/dt into τ·dΔT/dt, which with the drop is what drives the linear part.
        lag = layer.tau / layer.nominal_capacity
        wanted, point = power + layer.laws.flow(cold, 0.0).power, past.part(slice(-1, None))
        plane, guess, before = layer.laws.flow(point.hot, point.rate), point.drop, 0.0
        drive, feedback, hot, rate = np.zeros((4, PAST + len(power)))
        drive[:PAST], hot[:PAST], rate[:PAST] = past.drop + lag * past.rate, past.hot, past.rate
        for _ in range(_PASSES):
            # On the plane, rate = offset − slope·drop.
            slope = plane.by_hot / plane.by_rate
            offset = (
                point.rate + (wanted - plane.power) / plane.by_rate + slope * (point.hot - cold)
            )
            drive[PAST:], feedback[PAST:] = lag * offset, 1 - lag * slope
            drop = respond(past.drop, decay, shares, drive, feedback)
            hot[PAST:], rate[PAST:] = cold + drop[PAST:], offset - slope * drop[PAST:]
            track = Track(drop, hot, rate)
            moved = np.abs(drop - guess).max()
            if before and moved < _SMALL and moved**2 <= _SETTLED * max(before, moved):
                return track
            if not np.abs(hot).max() < 10 * LARGEST_RISE:
                return None
            guess, before = drop, max(moved, _SETTLED)
            point, plane = _planes(layer.laws, self.method, track, steps)
        return None


class NonlinearChain:
    """Splits each step in which the linear model moves by more than `max_change`."""

    def __init__(
        self,
        layers: Sequence[Layer],
        order: int,
        power: float,
        held: float,
        method: str,
        max_change: float,
        is_compiled: bool = False,
    ) -> None:
        self.is_compiled = is_compiled
        self.scout, self.max_change = LinearChain(layers, order, power, held), max_change
        _check_size(self.scout.rise)
        self.steppers, self.rise = [], 0.0
        for layer in reversed(layers):
            hot = layer.laws.steady_rise(held, self.rise)
            rate = (power - held) / layer.laws.flow(np.array([hot]), 0.0).by_rate[0]
            past = Track(*(np.full(PAST, each) for each in (hot - self.rise, hot, rate)))
            self.steppers.append(_Stepper(layer, order, method, past))
            self.rise = hot

    def advance(self, lengths: Array, power: Array, splits: int = 0) -> Array:
        """The junction's rise at the end of each step."""
        most = self.max_change if splits < _MOST_SPLITS else np.inf
        if self.is_compiled and (found := self._compiled(lengths, power, most)) is not None:
            return found
        steps, powers, drops = self.scout.preview(lengths, power)
        _check_size(np.abs(sum(drops)).max())
        moves = np.sum([abs(delayed(each, 0) - delayed(each, 1)) for each in drops], axis=0)
        if moves.max() > most:
            pieces = np.clip(np.ceil(moves / self.max_change), 1, _MOST_PIECES).astype(int)
            fine = np.repeat(lengths / pieces, pieces), self._between(steps, powers, pieces)
            rises = [
                self.advance(fine[0][at : at + BLOCK], fine[1][at : at + BLOCK], splits + 1)
                for at in range(0, pieces.sum(), BLOCK)
            ]
            return np.concatenate(rises)[np.cumsum(pieces) - 1]
        self.scout.accept(lengths, powers, drops)
        rise = np.zeros(len(power))
        with np.errstate(all="ignore"):
            for stepper in self.steppers:
                rise = rise + stepper.advance(steps, power, rise)
        return rise

    def _compiled(self, lengths: Array, power: Array, max_change: float) -> Array | None:
        """None if the block needs splitting, or leaves the range in which the model holds."""
        scout, pasts = self.scout, np.array([each.past for each in reversed(self.steppers)])
        steps, powers = Steps.after(scout.last_step, lengths), np.append(scout.powers, power)
        before = np.concatenate([pasts, np.array(scout.drops)[:, None]], axis=1)
        found = compiled.advance(scout.layers, before, scout.order, steps, powers, LARGEST_RISE)
        if not found or found.largest_move > max_change:
            return None
        scout.accept(lengths, powers, list(found.pasts[:, -1]))
        for stepper, past in zip(reversed(self.steppers), found.pasts, strict=True):
            stepper.past = Track(*past[:-1])
        return found.rise

    def _between(self, steps: Steps, powers: Array, pieces: Array) -> Array:
        """The power at the end of each piece, on the polynomial of SARA's order."""
        owner = np.repeat(np.arange(len(pieces)), pieces)
        back = (np.cumsum(pieces)[owner] - 1 - np.arange(len(owner))) / pieces[owner]
        now, last, earlier = (delayed(powers, r) for r in range(3))
        power = now[owner]
        if self.scout.order > 1:
            power += back * (last - now)[owner]
        if self.scout.order > 2:
            bend = ((earlier - last) * steps.growth - (last - now)) * steps.growth
            power += back * (back - 1) * (bend / (1 + steps.growth))[owner]
        return power


def _check_size(rise: float) -> None:
    if not abs(rise) <= LARGEST_RISE:
        raise VAForgeError(
            f"This power would move the junction by more than {LARGEST_RISE:g} K, where the "
            "nonlinear model means nothing. Check that it is in W."
        )
