"""The reference solver, on the generated NumPy modules. It is dense, for small circuits."""

from __future__ import annotations

import numpy as np

from modelspec import BOLTZMANN, VAForgeError
from validation.simulation.analyses import Ac, Array, Noise, Result, Sweep, Transient
from validation.simulation.circuit import Passive
from validation.simulation.engines.equations import Equations, padded
from validation.simulation.engines.job import Job
from validation.simulation.engines.newton import Newton, solve_linear

MAX_UNKNOWNS = 1000


def _sweep(newton: Newton, analysis: Sweep, start: Array) -> Array:
    equations = newton.equations
    states, previous = [], None
    for value in analysis.axis:
        levels = [value if s.name == analysis.source else s.at(0.0) for s in equations.sources]
        drive, found = equations.drive(levels), None
        if previous is not None:
            found = newton.iterate(start, drive)
            found = newton.move(start, previous, drive) if found is None else found
        start, previous = newton.operating_point(start, drive) if found is None else found, drive
        states.append(start)
    return np.array(states)


def _admittances(equations: Equations, x: Array, frequencies: Array) -> list[Array]:
    conductance, storage = equations.linearise(x)[1]
    return [conductance + 2j * np.pi * frequency * storage for frequency in frequencies]


def _noise(equations: Equations, x: Array, analysis: Noise) -> Array:
    output = equations.incidence((analysis.output,))[:-1]
    admittances = _admittances(equations, x, analysis.axis)
    transfer = np.array([solve_linear(matrix.T, output) for matrix in admittances])
    thermal = 4 * BOLTZMANN.value * equations.circuit.temperature
    sources = [
        (equations.incidence(each.nodes), thermal / abs(each.value))
        for each in equations.circuit.of_kind(Passive)
        if each.noisy
    ]
    for each in equations.instances.values():
        densities = each.bound.noise(each.potentials(padded(x)), analysis.axis)
        for key, density in densities.items():
            ends = equations.incidence(key[1:], each.index)
            sources.append((ends, each.device.multiplicity * density))
    powers = [np.abs(transfer @ ends[:-1]) ** 2 * density for ends, density in sources]
    return np.sum([np.zeros(len(transfer)), *powers], axis=0)


def _signals(job: Job, equations: Equations, states: Array) -> dict[str, Array]:
    states = padded(states)
    owners = {signal.owner for signal in job.signals.values() if signal.kind == "output"}
    outputs = {
        name: each.bound.outputs(each.potentials(states))
        for name, each in equations.instances.items()
        if name in owners
    }
    found = {}
    for name, (kind, owner, member) in job.signals.items():
        if kind == "output":
            found[name] = outputs[owner][member]
        elif kind == "internal":
            found[name] = states[:, equations.instances[owner].index[member]]
        else:
            found[name] = states[
                :, (equations.nodes if kind == "node" else equations.currents)[owner]
            ]
    return found


def _first_point(newton: Newton, job: Job, drive: Array) -> Array:
    nodes, analysis = newton.equations.nodes, job.analysis
    x = np.zeros(newton.equations.size)
    initial = analysis.initial if isinstance(analysis, Transient) else {}
    if analysis.guess:
        newton.held = {nodes[node]: value for node, value in analysis.guess.items()}
        x[list(newton.held)] = list(newton.held.values())
        near = newton.iterate(x, drive)
        x = x if near is None else near
    newton.held = {nodes[node]: value for node, value in initial.items()}
    x = newton.operating_point(x, drive)
    newton.held = {}
    return x


def run(job: Job) -> Result:
    analysis = job.analysis
    if len(job.circuit.nodes) > MAX_UNKNOWNS:
        raise VAForgeError(f"The reference solver takes {MAX_UNKNOWNS} nodes. Use a simulator.")
    with np.errstate(all="ignore"):
        equations = Equations(job.circuit, job.options.gmin)
        newton = Newton(equations, job.options.time_limit)
        first = {analysis.source: analysis.start} if isinstance(analysis, Sweep) else {}
        levels = [first.get(source.name, source.at(0.0)) for source in equations.sources]
        x = _first_point(newton, job, equations.drive(levels))
        if isinstance(analysis, Noise):
            return Result("reference", analysis.axis, {"noise": _noise(equations, x, analysis)})
        if isinstance(analysis, Ac):
            drive = equations.drive([source.ac for source in equations.sources])
            matrices = _admittances(equations, x, analysis.axis)
            axis, states = analysis.axis, np.array([solve_linear(m, drive) for m in matrices])
        elif isinstance(analysis, Sweep):
            axis, states = analysis.axis, _sweep(newton, analysis, x)
        elif isinstance(analysis, Transient):
            # SUNDIALS takes a second to import, which most commands can do without.
            from validation.simulation.engines.integrate import Integrator

            axis, states = Integrator(newton, analysis, job.options).run(x)
        else:
            axis, states = np.zeros(1), x[None]
        return Result("reference", axis, _signals(job, equations, states))
