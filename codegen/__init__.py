"""The generators: Verilog-A, a NumPy module, cards, and the compiled OSDI file."""

from codegen.driver import build, compile_model, numpy_module, veriloga

__all__ = ["build", "compile_model", "numpy_module", "veriloga"]
