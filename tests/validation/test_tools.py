"""The OSDI loader refuses what it cannot trust, and the oldest ngspice passes."""

import os
import subprocess
import sys

import pytest

from codegen import compile_model
from codegen.emit.veriloga import Source
from codegen.openvaf import compile_source
from codegen.tools import fetched_folders
from modelspec import VAForgeError
from tests.helpers import conducting
from validation.osdi import OsdiDevice, OsdiModule

STOPPING = """`include "disciplines.vams"
module stopping(a); inout a; electrical a; parameter real p = 1.0;
analog begin
    if (WHEN) STOP;
    I(a) <+ p * V(a);
end
endmodule
"""


@pytest.mark.parametrize("when", ["V(a) > 1.0", "p > 1.0"])
@pytest.mark.parametrize(("stop", "said"), [('$fatal(1, "too high")', "too high"), ("$finish", "")])
def test_a_model_that_stops_the_simulation_gives_no_values(when, stop, said):
    text = STOPPING.replace("WHEN", when).replace("STOP", stop)
    module = OsdiModule(compile_source("stopping", Source(text)).path)
    assert OsdiDevice(module, {}, 300).linearise({"a": 0.5})["f", "a"] == 0.5
    with pytest.raises(VAForgeError, match=f"stops the simulation.*{said}"):
        OsdiDevice(module, {"p": 2}, 300).linearise({"a": 2})


def test_an_unknown_version_of_osdi_is_refused(monkeypatch):
    monkeypatch.setattr("validation.osdi.VERSIONS", ((0, 2),))
    with pytest.raises(VAForgeError, match=r"wrote OSDI 0\.\d.*VAFORGE_OPENVAF"):
        OsdiModule(compile_model(conducting(lambda m, v: v)))


def test_a_file_that_is_no_library_is_refused(tmp_path):
    (tmp_path / "text.osdi").write_text("not compiled")
    with pytest.raises(VAForgeError, match="Cannot load"):
        OsdiModule(tmp_path / "text.osdi")


def test_validation_passes_on_ngspice_44(root, tmp_path):
    if not (folders := fetched_folders("ngspice44")):
        pytest.skip("no ngspice 44; run scripts/fetch_tools.py ngspice44")
    launcher = folders[0] / "ngspice"
    assert "ngspice-44" in subprocess.run([launcher, "-v"], capture_output=True, text=True).stdout
    words = ["validate", "sic_schottky", "nth_power_mos", "--only", "qa", "--simulator", "ngspice"]
    done = subprocess.run(
        [sys.executable, "-m", "vaforge", *words, "--jobs", "1", "-o", tmp_path],
        cwd=root,
        env=os.environ | {"VAFORGE_NGSPICE": str(launcher)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout
