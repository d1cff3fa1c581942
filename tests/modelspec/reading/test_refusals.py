"""What is not read is refused with the file, the line and the construct."""

import random
import re

import pytest

from modelspec import VAForgeError, load_file
from tests.helpers import module_text, read_text

IN_THE_BLOCK = {
    "@(cross(v, 1)) y = 1;": "the event @.cross",
    "@(timer(1n)) y = 1;": "the event @.timer",
    '@(initial_step("tran")) y = 1;': "the event @.initial_step",
    "@(initial_step) z = v; y = z;": "'z', which keeps the bias of the first step",
    "y = z; z = v;": "'z' is hidden state",
    "z = z + 1; y = z * v;": "'z' is hidden state",
    "if (v > 0.5) z = v; y = z;": "'z' is hidden state",
    "if (v > 100) k = 1; y = k * v;": "'k' is hidden state",
    "@(initial_step) z = 0; z = max(z, v); y = z;": "'z' is hidden state",
    "if (n == 8) z = z + v; y = z;": "'z' is hidden state with n=8",
    "y = absdelay(v, 1n);": "the delay absdelay",
    "y = transition(v, 0, 1n);": "the delay transition",
    "y = laplace_nd(v, {1}, {1, 1n});": "the filter laplace_nd",
    "y = idt(v);": "the integral idt",
    "y = $abstime;": r"the time \$abstime",
    'y = $table_model(v, "a.tbl");': "the table",
    'if (analysis("dc")) y = v;': "analysis",
    'if (analysis("noise")) y = v;': "depends on analysis",
    "y = ddx(v * v, V(a, c));": "ddx by other than one node",
    "V(a, c) : v == 1;": "an indirect contribution",
    "while (z < v) begin z = z + 1; I(a, c) <+ z; end": "a contribution in a loop",
    "y = n & 3;": "'&' on other than",
    "y = vv;": "'vv' is not declared. Did you mean 'v'",
    "n = 3;": "'n' is no real or integer variable",
    "y = V(a, q);": "'q' is no electrical node",
    "y = `NOWHERE;": "`NOWHERE is not defined",
    "y = 8'hff;": "is no name, decimal number",
    "y = (v;": "syntax error at ';'",
    "y = " + "-" * 300 + "v;": "nested over 200",
    "$fopen(1);": r"the task \$fopen",
}


@pytest.mark.parametrize("statements", IN_THE_BLOCK, ids=lambda text: text[:40])
def test_a_construct_is_refused_at_its_line(statements, tmp_path):
    text = module_text(statements)
    line = text[: text.index(statements)].count("\n") + 1
    with pytest.raises(VAForgeError, match=rf"dut\.va:{line}: .*{IN_THE_BLOCK[statements]}"):
        read_text(tmp_path, text)


def test_a_construct_is_found_through_a_macro(tmp_path):
    (tmp_path / "late.h").write_text("\n`define LATE(x) absdelay(x, 1n)\n")
    with pytest.raises(
        VAForgeError, match=r"dut.va:\d+: in the macro `LATE of late.h:2, the delay"
    ):
        read_text(tmp_path, '`include "late.h"\n' + module_text("y = `LATE(v);"))


def test_a_variable_that_is_set_and_used_under_like_tests_is_no_state(tmp_path):
    assert read_text(tmp_path, module_text("if (v > 0) z = v; if (2 * v > 0) y = z;"))


DOUBLING = "`define M0 x\n" + "".join(f"`define M{k + 1} `M{k} `M{k}\n" for k in range(40)) + "`M40"
CALLING = "analog function real f0; input x; real x; f0 = x; endfunction\n" + "".join(
    f"analog function real f{k + 1}; input x; real x; f{k + 1} = f{k}(x) + f{k}(-x); endfunction\n"
    for k in range(40)
)
FILES = {
    "may include itself": '`include "dut.va"\n',
    "One may use itself": "`define A `A\n`A",
    "expands to over": DOUBLING,
    "over 100,000 statements": module_text("y = f40(v);", CALLING),
    "no file gone.h to include": '`include "gone.h"',
    "has no `endif": "`ifdef A\n",
    "comment has no end": "/* never closed",
    "holds no module": "// nothing",
    "ends too early": "module a(p); inout p; electrical p; analog begin",
    "an instance of another module": module_text("", "resistor #(.r(1)) r1(a, c);"),
    "a bus or an array": "module a(p); inout [0:3] p; endmodule",
    "electrical or thermal": "module a(p); inout p; magnetic p; endmodule",
    "some letter case": module_text("", "parameter real N = 1;"),
    "over the limit": " " * 5_000_001,
    "is not text": "\0\0\1",
}


@pytest.mark.parametrize("cause", FILES)
def test_a_file_is_refused_with_its_cause(cause, tmp_path):
    with pytest.raises(VAForgeError, match=cause):
        read_text(tmp_path, FILES[cause])


def mutated(text, chance):
    words = re.findall(r"\s+|\w+|\S", text)
    for _ in range(chance.randint(1, 3)):
        at, other = chance.randrange(len(words)), chance.choice(words)
        kind = chance.randrange(4)
        if kind == 0:
            del words[at : at + chance.choice([1, 1, 3, 30])]
        elif kind == 1:
            words.insert(at, other)
        else:
            # A word of the same kind keeps the syntax, and so reaches the later stages.
            alike = [w for w in words if w[0].isalpha() == words[at][0].isalpha() and w.strip()]
            words[at] = chance.choice([*alike, "0"]) if words[at].strip() else words[at]
    return "".join(words)


@pytest.mark.parametrize("name", ["bipolar", "resistor"])
def test_a_mutated_file_is_read_or_refused(name, root, tmp_path):
    text, chance, read = (root / f"tests/veriloga/{name}.va").read_text(), random.Random(14), 0
    for _ in range(100):
        (tmp_path / "mutant.va").write_text(mutated(text, chance))
        try:
            read += len([each.declaration for each in load_file(tmp_path / "mutant.va")])
        except VAForgeError as error:
            assert "mutant.va" in str(error)
    assert 5 < read < 95
