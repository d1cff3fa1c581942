"""The optimisers. Each is a function of a `Search`, over the unit cube."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from vaforge.fitting.searching.search import Search
from validation.simulation.analyses import Array

_WORST = 1e30


def _first_generation(search: Search, count: int) -> Array:
    """A Latin hypercube, with the start values as one member."""
    strata = np.array([search.random.permutation(count) for _ in range(search.size)]).T
    members = (strata + search.random.random(strata.shape)) / count
    members[0] = np.clip(search.start, 0, 1)
    return members


def default(search: Search) -> None:
    """Samples the whole cube, then refines the best few by least squares, dropping the laggards."""
    is_cheap = search.objective.problem.is_cheap
    samples, rounds = (1000, [(16, 20), (4, 80)]) if is_cheap else (48, [(4, 8), (2, 10)])
    if (weight := search.objective.problem.weight) > 1:
        samples, rounds = max(24, samples // weight), [(max(2, 16 // weight), 20), (1, 80)]
    members = _first_generation(search, max(1, min(samples, search.budget // 2)))
    members[0] = search.start
    costs = search.costs(members)
    ranked = [at for at in np.argsort(costs, kind="stable") if np.isfinite(costs[at])]
    # The start values always get their turn.
    starts = list(members[sorted(ranked, key=lambda at: at != 0)])
    for count, evaluations in rounds:
        legs = search.refine(starts[:count], evaluations)
        starts = [leg.position for leg in legs]
    if legs and not legs[0].has_converged:
        polish(search)


def polish(search: Search) -> None:
    """Least squares from the best so far, in stretches, so that an interruption loses little."""
    for _ in range(5):
        before = search.record.cost
        legs = search.refine(
            [search.record.position], 100 if search.objective.problem.is_cheap else 10
        )
        if not legs or legs[0].has_converged or legs[0].cost > 0.9999 * before:
            return


def _evolve(search: Search, algorithm: Any, budget: int, adapt: Callable[[float], None]) -> None:
    from pymoo.core.problem import Problem
    from pymoo.core.termination import NoTermination

    algorithm.setup(
        Problem(n_var=search.size, xl=0.0, xu=1.0), termination=NoTermination(), seed=search.seed
    )
    while (spent := search.record.evaluations) < budget:
        adapt(spent / budget)
        if (generation := algorithm.ask()) is None:
            return
        generation.set("F", np.minimum(search.costs(generation.get("X")), _WORST)[:, None])
        algorithm.tell(infills=generation)


def pso(search: Search, share: float = 1.0) -> None:
    """Tavares §4.4.1: 15 particles, c1 = c2 = 2, and an inertia that falls from 0.9 to 0.4."""
    from pymoo.algorithms.soo.nonconvex.pso import PSO

    swarm = PSO(15, _first_generation(search, 15), c1=2, c2=2, adaptive=False, pertube_best=False)
    _evolve(
        search,
        swarm,
        int(share * search.budget),
        lambda done: setattr(swarm, "w", 0.9 - 0.5 * done),
    )


def ga(search: Search) -> None:
    """Tournaments, simulated binary crossover and polynomial mutation, on 50 members."""
    from pymoo.algorithms.soo.nonconvex.ga import GA

    _evolve(search, GA(50, _first_generation(search, 50)), search.budget, lambda done: None)


def sa(search: Search, heat: float = 4.5, stride: float = 0.2) -> None:
    """Tavares §4.4.2: Gaussian steps that shrink, and a temperature that falls by 0.98 a step.

    The energy is the cost in percent, which is of the size of the thesis's own. The cooling is
    stretched to the budget; for his 1200 runs it is as printed.
    """
    position = np.clip(search.record.position, 0, 1)
    energy, steps = 100 * float(search.costs(position[None])[0]), search.left
    for step in range(steps):
        done = step / steps
        moved = position + stride * 0.01**done * search.random.standard_normal(search.size)
        trial = np.clip(1 - np.abs(1 - np.abs(moved)), 0, 1)
        found = 100 * float(search.costs(trial[None])[0])
        allowance = -heat * 0.98 ** (1200 * done) * math.log(1 - search.random.random())
        if found <= energy + allowance:
            position, energy = trial, found


def pso_sa(search: Search) -> None:
    """Tavares ch. 5: the swarm finds the region, and annealing settles in it."""
    pso(search, share=0.6)
    sa(search, heat=0.1, stride=0.05)


def gsa(search: Search, count: int = 50) -> None:
    """Gravitational search: better candidates are heavier, and ever fewer of them attract.

    Pezhman et al. give no settings. The usual G0 = 100 and α = 20 suit wide ranges and long runs;
    on the unit cube they end at ten times the error that G0 = 2 and α = 5 reach.
    """
    position = _first_generation(search, count)
    velocity, generations = np.zeros_like(position), -(-search.budget // count)
    for generation in range(generations):
        done, costs = generation / generations, search.costs(position)
        is_finite = np.isfinite(costs)
        mass = np.where(is_finite, costs.max(where=is_finite, initial=0) - costs, 0) + 1e-300
        heavy = np.argsort(-mass, kind="stable")[: max(1, round(count * (1 - 0.98 * done)))]
        towards = position[heavy] - position[:, None]
        direction = towards / (np.linalg.norm(towards, axis=2, keepdims=True) + 1e-12)
        pull = search.random.random(towards.shape) * direction * (mass[heavy] / mass.sum())[:, None]
        gravity = 2 * math.exp(-5 * done)
        velocity = search.random.random(position.shape) * velocity + gravity * pull.sum(axis=1)
        position = position + velocity
        # An agent that leaves the cube starts afresh; on its faces, all would soon coincide.
        position = np.where(
            np.abs(position - 0.5) > 0.5, search.random.random(position.shape), position
        )


OPTIMISERS: dict[str, Callable[[Search], None]] = {
    "default": default,
    "pso": pso,
    "sa": sa,
    "ga": ga,
    "gsa": gsa,
    "pso-sa": pso_sa,
}
