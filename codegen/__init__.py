"""The generators: Verilog-A, a NumPy module, native code, cards, and the compiled OSDI file."""

from codegen.driver import build, compile_model, native_module, numpy_module, veriloga

__all__ = ["build", "compile_model", "native_module", "numpy_module", "veriloga"]
