"""Small models and comparisons that several test files use."""

import numpy as np

from codegen import numpy_module
from modelspec import Model, load_file
from validation import Circuit
from validation.crosscheck import exact_table, numpy_table, osdi_table
from validation.sampling import Point


def two_terminal(name="dut", description=""):
    model = Model(name, description)
    a, c = model.terminals("a", "c")
    return model, a, c, model.voltage(a, c)


def conducting(law):
    """A model whose current is law(model, v)."""
    model, a, c, v = two_terminal()
    model.branch(a, c, current=law(model, v))
    return model


def at(model, volts, **parameters):
    """The current and its slope, by mpmath, NumPy and the compiled file."""
    point = Point({"a": volts, "c": 0.0}, model.declaration.values(None, parameters), 300.0)
    tables = (
        exact_table(model.declaration, point),
        numpy_table(model, point),
        osdi_table(model, point),
    )
    return np.array(
        [[table.get(key, 0.0) for key in (("f", "a"), ("f", "a", "a"))] for table in tables]
    )


def current(model, volts, **parameters):
    return numpy_module(model).Device(parameters).values({"a": volts, "c": 0}).f["a"]


def driven(model, level=1.0, card=None, values=None, ohms=None, **options):
    """A source `v`, through a quiet resistor if `ohms` is given, on the node `a`."""
    circuit = Circuit()
    circuit.voltage_source("v", "in" if ohms else "a", "0", level, ac=1)
    if ohms:
        circuit.resistor("r", "in", "a", ohms, noisy=False)
    circuit.device("x", model, ["a", "0"], card, values, **options)
    return circuit


def module_text(statements, declarations=""):
    """Verilog-A whose statements set the current y, from the voltage v and the integer n = 7."""
    return f"""`include "disciplines.vams"
module dut(a, c);
    inout a, c;
    electrical a, c;
    parameter integer n = 7;
    real v, y, z;
    integer k;
    {declarations}
    analog begin
        v = V(a, c); y = 0;
        {statements}
        I(a, c) <+ y;
    end
endmodule
"""


def read_text(folder, text, **options):
    (folder / "dut.va").write_text(text, encoding="utf-8")
    return load_file(folder / "dut.va", **options)[0]
