"""Whole random models on every engine. `benchmarks/model_campaign.py` runs thousands of them."""

import pytest

from benchmarks.random_models.trial import LIMITS, TRUE_FINDINGS, Trial, declare, outcomes
from codegen import veriloga
from codegen.driver import generated
from codegen.emit.veriloga import Source
from validation import Lab
from validation.runner import benches_of, run_bench

# The campaign's own seeds follow these.
SEEDS = range(24)
# OpenVAF merges two calls in these, or in their renumbered copies. The last has a root on a short.
HARD_SEEDS = [20059, 20077, 20042]


@pytest.mark.parametrize("seed", [*SEEDS, *HARD_SEEDS])
def test_every_analysis_matches_plain_arithmetic(seed, simulators):
    found = outcomes(seed, ["reference", *simulators])
    assert [each for each in found if each.error is None or each.is_wrong] == []
    assert {each.analysis for each in found} == set(LIMITS)


@pytest.mark.parametrize("seed", SEEDS[:3])
def test_the_generic_suite_raises_no_false_alarm(seed, simulators):
    lab = Lab(declare(seed), simulators)
    checks = [check for bench in benches_of("random", []) for check in run_bench(bench, lab)]
    assert [
        (c.name, c.detail) for c in checks if c.outcome == "fail" and c.name not in TRUE_FINDINGS
    ] == []


@pytest.mark.parametrize(
    ("sound", "faulty", "analyses"),
    [
        ("ddt(", "1.1 * ddt(", {"AC", "AC at zero", "noise", "transient"}),
        ("white_noise(", "white_noise(1.01 * ", {"noise"}),
        ("= ddx(", "= -ddx(", {"outputs"}),
        ("$temperature", "($temperature + 1.0)", {"DC"}),
    ],
)
def test_the_judge_sees_a_planted_fault(sound, faulty, analyses):
    trial = Trial(9)
    generated(trial.model).veriloga = Source(veriloga(trial.model).replace(sound, faulty))
    assert analyses <= {each.analysis for each in trial.outcomes("vacask") if each.is_wrong}
