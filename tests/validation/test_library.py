"""Every bench of every library model passes."""

import pytest

from modelspec import load_model
from modelspec.library import builtin_names
from validation import Lab
from validation.runner import benches_of, run_bench
from validation.targets import library_benches

BENCHES = [
    bench
    for name in builtin_names()
    for bench in benches_of(name, [each for each in library_benches() if each.model == name])
]


@pytest.mark.parametrize("bench", BENCHES, ids=lambda bench: f"{bench.model}: {bench.title}")
def test_bench_passes(bench, simulators, tmp_path):
    checks = run_bench(bench, Lab(load_model(bench.model), simulators, tmp_path))
    assert [(c.name, c.error, c.detail) for c in checks if c.outcome == "fail"] == []
    if reasons := [check.detail for check in checks if check.outcome == "skipped"]:
        pytest.skip(reasons[0])


def test_every_model_has_benches_of_its_own():
    assert {bench.model for bench in library_benches()} == set(builtin_names())
