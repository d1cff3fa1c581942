"""Transients on SUNDIALS IDA.

The charges are unknowns beside x, so that the method conserves them and needs no second
derivatives: f(x) + dq/dt = sources, and q = q(x).
"""

from __future__ import annotations

import contextlib
import io
from itertools import pairwise

import numpy as np
from sksundae.ida import IDA

from validation.simulation.analyses import Array, Options, SimulationError, Transient
from validation.simulation.engines.newton import Newton
from validation.simulation.waveforms import Waveform

_UNCONTROLLED = 1e30
_RESTARTS = 200


class Integrator:
    def __init__(self, newton: Newton, analysis: Transient, options: Options) -> None:
        self.newton, self.analysis, self.equations = newton, analysis, newton.equations
        equations, size = self.equations, self.equations.size
        # A voltage source's current may jump, and the charges follow from x.
        tolerance = np.full(2 * size, _UNCONTROLLED)
        tolerance[: equations.potentials] = options.vntol / 10
        for each in equations.circuit.branches:
            if each.kind == "l":
                tolerance[equations.currents[each.name]] = max(options.abstol, options.vntol / 1000)
        self.solver = IDA(
            self._residual,
            jacfn=self._jacobian,
            rtol=options.reference_reltol,
            atol=tolerance,
            max_step=analysis.longest_step,
            max_nonlin_iters=8,
            max_conv_fails=20,
        )

    def run(self, x: Array) -> tuple[Array, Array]:
        """The times and the solution at each, from the operating point x."""
        times, states, self.newton.initial = [0.0], [x], {}
        for start, stop in pairwise(self._corners()):
            for _ in range(_RESTARTS):
                self._restart(times, states, min(stop - start, stop - times[-1]))
                if self._advance(times, states, stop):
                    break
            else:
                raise SimulationError(f"the time step became too small at {times[-1]:.6g} s")
        return np.array(times), np.array(states)

    def _corners(self) -> list[float]:
        stop = self.analysis.stop
        waves = [each.value for each in self.equations.sources if isinstance(each.value, Waveform)]
        corners = [0.0]
        for time in sorted(time for wave in waves for time in wave.corners(stop)):
            if corners[-1] * (1 + 1e-11) < time < stop * (1 - 1e-11):
                corners.append(time)
        return [*corners, stop]

    def _drive(self, time: float) -> Array:
        return self.equations.drive([source.at(time) for source in self.equations.sources])

    def _restart(self, times: list[float], states: list[Array], span: float) -> None:
        """Two short backward Euler steps give IDA slopes that agree with the sources' new ones."""
        step = max(1e-4 * min(span, self.analysis.longest_step), 1e-13 * times[-1])
        charges = [self.equations.values(states[-1])[1]]
        for _ in range(2):
            found = self.newton.iterate(
                states[-1],
                self._drive(times[-1] + step),
                lambda x, q, storage: ((q - charges[-1]) / step, storage / step),
                settle=True,
            )
            if found is None:
                raise SimulationError(f"Newton's method failed at {times[-1]:.6g} s")
            times.append(times[-1] + step)
            states.append(found)
            charges.append(self.equations.values(found)[1])
        before, now = (np.concatenate([states[at], charges[at]]) for at in (-2, -1))
        self.solver.init_step(times[-1], now, (now - before) / step)

    def _advance(self, times: list[float], states: list[Array], stop: float) -> bool:
        # IDA prints its failures; ours are raised.
        with contextlib.redirect_stdout(io.StringIO()):
            while times[-1] < stop * (1 - 1e-12):
                self.newton.check_time()
                done = self.solver.step(stop, method="onestep", tstop=stop)
                if not done.success or done.t <= times[-1]:
                    return False
                times.append(float(done.t))
                states.append(np.array(done.y[: self.equations.size]))
        return True

    def _residual(self, time: float, y: Array, slope: Array, residual: Array) -> None:
        size = self.equations.size
        f, q = self.equations.values(y[:size])
        residual[:size] = f + slope[size:] - self._drive(time)
        residual[size:] = q - y[size:]

    def _jacobian(
        self, time: float, y: Array, slope: Array, residual: Array, rate: float, matrix: Array
    ) -> None:
        size = self.equations.size
        conductance, storage = self.equations.linearise(y[:size])[1]
        identity = np.eye(size)
        matrix[:size, :size], matrix[:size, size:] = conductance, rate * identity
        matrix[size:, :size], matrix[size:, size:] = storage, -identity
