"""Ways to machine code: llvmlite, which we use, and C through the system's compiler or zig's.

The C is one `omp simd` loop over the same expressions, with glibc's vector functions and the card's
numbers folded in. It may not reorder arithmetic, as ours may not.
"""

from __future__ import annotations

import ctypes
import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.lines import Line, fastest, report
from benchmarks.native_speed import cases
from benchmarks.numpy_speed import GMIN_VALUE, POINTS, TEMPERATURE
from codegen import ir
from codegen.driver import generated
from codegen.emit.numpy_kernels import Kernels
from codegen.native import machine
from codegen.native.emit import emit_llvm
from codegen.tools import run_tool

_FLAGS = "-O3 -march=native -fopenmp-simd -fno-math-errno -fno-trapping-math -ffp-contract=off"
COMPILERS = {
    "cc": ["cc", "-mprefer-vector-width=512"],
    "zig cc": [sys.executable, "-m", "ziglang", "cc", "-fveclib=libmvec"],
}
_AS_VECTORS = '__attribute__((simd("notinbranch"), const))'
_VECTOR = {"exp": 1, "log": 1, "log1p": 1, "atan": 1, "tanh": 1, "pow": 2}
_FORMS = {"neg": "-{}", "not": "!{}", "select": "{} ? {} : {}", "let": "{}", "limit": "{}"}
_FORMS |= {
    "and": "(long){} & (long){}",
    "or": "(long){} | (long){}",
    "pow": "pow({}, {})",
    "abs": "__builtin_fabs({})",
}
_FORMS |= {"max": "{0} > {1} ? {0} : {1}", "min": "{0} < {1} ? {0} : {1}"}
_FORMS |= {"sqrt": "__builtin_sqrt({})"}


def _numbers(model, card: str, statics: list[ir.Expr]) -> dict[ir.Expr, float]:
    namespace = dict(vars(generated(model).module))
    exec("\n".join(Kernels(model.declaration, {"fixed": statics}).lines()), namespace)
    values = namespace["_settled"](model.declaration.given(card))
    with np.errstate(all="ignore"):
        fixed = namespace["_prepare"](values, np.float64(TEMPERATURE), np.float64(GMIN_VALUE))
        found = namespace["_fixed"]([0.0] * len(model.declaration.nodes), (*fixed, 0))
    return dict(zip(statics, map(float, found), strict=True))


def _in_c(model, card: str, x: dict, roots: list[ir.Expr]) -> str:
    order = ir.walk(roots)
    numbers, names = _numbers(model, card, [each for each in order if each.static]), {}
    lines = []
    for expr in order:
        args = [names[each] for each in expr.args]
        if expr.static:
            names[expr] = f"({numbers[expr]!r})".replace("inf", "1e999").replace("nan", "0.0")
            continue
        if expr.op == "probe":
            text = " - ".join(f"{n}_[i]" if np.ndim(x[n]) else repr(x[n]) for n in expr.value)
        else:
            key = expr.value if expr.op == "call" else expr.op
            usual = f"{key}({{}})" if expr.op == "call" else f"{{}} {key} {{}}"
            text = _FORMS.get(key, usual).format(*args)
        names[expr] = f"t{len(names)}"
        lines.append(f"{'long' if expr.op in ir.CONDITIONS else 'double'} {names[expr]} = {text};")
    lines += [f"found[{at}L * {POINTS} + i] = {names[root]};" for at, root in enumerate(roots)]
    head = [
        f"{_AS_VECTORS} double {name}({', '.join(['double'] * count)});"
        for name, count in _VECTOR.items()
    ]
    arrays = "".join(f", const double *restrict {name}_" for name in x if np.ndim(x[name]))
    loop = ["#pragma omp simd", f"for (long i = 0; i < {POINTS}; i++) {{", *lines, "}}"]
    return "\n".join([*head, f"void kernel(double *restrict found{arrays}) {{", *loop])


def _one_model(model, card: str, device, x: dict, folder: Path) -> list[Line]:
    roots, places = generated(model).kernels()["linearise"]
    start, text = time.monotonic(), emit_llvm(roots).text
    machine.load(f"{text}; {start}", ["evaluate"])
    own_seconds, lines = time.monotonic() - start, []
    moving = [each for each in roots if not each.static]
    (source := folder / f"{model.name}.c").write_text(_in_c(model, card, x, moving))
    found = np.zeros((len(moving), POINTS))
    pointers = [ctypes.c_void_p(a.ctypes.data) for a in (found, *x.values()) if np.ndim(a)]
    for at, (name, compiler) in enumerate(COMPILERS.items()):
        library, start = source.with_suffix(f".{at}.so"), time.monotonic()
        command = [*compiler, *_FLAGS.split(), "-w", "-shared", "-fPIC", source, "-o", library]
        status, log = run_tool([*command, "-lm"], folder, 600)
        assert not status, log
        seconds = time.monotonic() - start
        ctypes.CDLL("libmvec.so.1", ctypes.RTLD_GLOBAL)
        kernel = ctypes.CDLL(str(library)).kernel
        ours, theirs = fastest([lambda: device.linearise(x), lambda k=kernel: k(*pointers)])
        (part, node), root = next(
            (k, roots[n]) for k, n in places.items() if roots[n] in moving and len(k) == 2
        )
        wanted = getattr(device.linearise(x), part)[node]
        np.testing.assert_allclose(
            found[moving.index(root)], wanted, atol=1e-9 * np.abs(wanted).max()
        )
        detail = (
            f"{1e9 * ours / POINTS:.0f} ns and {1e9 * theirs / POINTS:.0f} ns a point; "
            f"built in {own_seconds:.2f} s and {seconds:.2f} s"
        )
        lines.append(Line(f"{model.name}: llvmlite's speed-up", name, theirs / ours, detail=detail))
    return lines


def measure() -> list[Line]:
    os.environ["VAFORGE_THREADS"] = "1"
    with tempfile.TemporaryDirectory() as scratch:
        lines = [line for case in cases()[:4] for line in _one_model(*case, Path(scratch))]
    del os.environ["VAFORGE_THREADS"]
    return lines


if __name__ == "__main__":
    report(measure())
