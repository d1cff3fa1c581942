"""Random whole models through DC, AC, noise and transient on every engine.

python -m benchmarks.model_campaign [COUNT] [--first SEED] [--suite COUNT]
"""

from __future__ import annotations

import argparse
import os
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from benchmarks.lines import Line, report
from benchmarks.random_models.trial import LIMITS, TRUE_FINDINGS, Outcome, Trial, declare
from codegen.driver import generated
from validation import Lab
from validation.runner import benches_of, run_bench, usable_cores
from validation.simulation.engines import available_simulators

# Smaller seeds are left to the tests and to development.
FIRST_SEED, MODELS, THROUGH_THE_SUITE = 30_000, 2000, 100
# The share of runs in which an engine may give up. None may give a wrong result.
MAY_GIVE_UP = 0.005


def _tried(simulators: list[str], seed: int) -> tuple[list[Outcome], bool]:
    trial = Trial(seed)
    found = [each for engine in ("reference", *simulators) for each in trial.outcomes(engine)]
    for each in (each for each in found if each.error is None or each.is_wrong):
        print(*each, flush=True)
    if seed % 100 == 0:
        print("Reached seed", seed, file=sys.stderr, flush=True)
    return found, generated(trial.model).compiled.is_direct


def _false_alarms(simulators: list[str], seed: int) -> int:
    lab = Lab(declare(seed), simulators)
    checks = [check for bench in benches_of("random", []) for check in run_bench(bench, lab)]
    alarms = [c for c in checks if c.outcome == "fail" and c.name not in TRUE_FINDINGS]
    for check in alarms:
        print(seed, check.name, check.detail, flush=True)
    return bool(alarms)


def measure(
    count: int = MODELS, first: int = FIRST_SEED, suite: int = THROUGH_THE_SUITE
) -> list[Line]:
    simulators = available_simulators()
    with tempfile.TemporaryDirectory(prefix="vaforge-") as cache:
        use_cache = partial(os.environ.__setitem__, "VAFORGE_CACHE", cache)
        with ProcessPoolExecutor(usable_cores(), initializer=use_cache) as pool:
            trials = list(pool.map(partial(_tried, simulators), range(first, first + count)))
            alarms = sum(pool.map(partial(_false_alarms, simulators), range(first, first + suite)))
    outcomes = [each for found, _ in trials for each in found]
    lines = []
    for analysis, limit in LIMITS.items():
        errors = [e.error for e in outcomes if e.analysis == analysis and e.error is not None]
        worst, detail = max(errors, default=0.0), f"the worst of {len(errors)} results"
        lines.append(
            Line(f"{count} models: {analysis}", "plain arithmetic", worst, limit, detail=detail)
        )
    missing = Counter(f"{each.engine} {each.analysis}" for each in outcomes if each.error is None)
    share, listed = missing.total() / max(len(outcomes), 1), f"{dict(missing)} of {len(outcomes)}"
    lines += [
        Line("wrong results", "", sum(each.is_wrong for each in outcomes), 0),
        Line("share of runs that gave up", "", share, MAY_GIVE_UP, detail=listed),
        Line("builds that needed the vote", "", sum(not is_direct for _, is_direct in trials)),
    ]
    judged = Line(f"false alarms in {suite} models", "the generic suite", alarms, 0)
    # A part that ran no model has met nothing.
    return lines * bool(count) + [judged] * bool(suite)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int, nargs="?", default=MODELS)
    parser.add_argument("--first", type=int, default=FIRST_SEED)
    parser.add_argument("--suite", type=int, default=THROUGH_THE_SUITE)
    report(found := measure(**vars(parser.parse_args())))
    sys.exit(any(line.verdict == "MISSED" for line in found))
