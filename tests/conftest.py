import os
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parent.parent


@pytest.fixture(scope="session")
def simulators():
    """In CI a missing simulator is a failure, and elsewhere its tests are skipped."""
    from validation.simulation.engines import available_simulators

    found = available_simulators()
    assert not os.environ.get("CI") or found == ["ngspice", "vacask"]
    return found


@pytest.fixture
def ngspice(simulators):
    if "ngspice" not in simulators:
        pytest.skip("no ngspice with OSDI; run scripts/fetch_tools.py ngspice")
    return "ngspice"


@pytest.fixture(params=["reference", "ngspice", "vacask"])
def engine(request):
    return request.getfixturevalue("ngspice") if request.param == "ngspice" else request.param


@pytest.fixture(scope="session")
def measured(root):
    """Third-party measurements, which are not ours to distribute."""
    chosen = os.environ.get("VAFORGE_MEASURED")
    found = [Path(chosen)] if chosen else sorted(root.parent.glob("*/data/measured"))
    if not found:
        pytest.skip("no measured data; set VAFORGE_MEASURED as docs/extraction.md describes")
    return found[0]


@pytest.fixture
def adms():
    from validation.qa.portability import find_adms

    if not find_adms():
        assert not os.environ.get("CI")
        pytest.skip("no admsXml; run scripts/fetch_tools.py adms")
    return find_adms()


@pytest.fixture
def cli(tmp_path, capsys, monkeypatch):
    """Runs the command line in an empty folder, and gives its status and all that it printed."""
    from vaforge.cli import main

    monkeypatch.chdir(tmp_path)

    def run(*words):
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        return status, "".join(capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def standard_model(root):
    """The path of a standard model, which is not ours to distribute."""
    if not (folder := root / ".tools" / "models").is_dir():
        pytest.skip("no standard models; run scripts/fetch_tools.py models")
    return lambda name: folder / name / f"{name}.va"
