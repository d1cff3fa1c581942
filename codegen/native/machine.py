"""Compiles LLVM's text for this processor, cached by content and processor, and loads it."""

from __future__ import annotations

import contextlib
import hashlib
import os
import threading
from collections.abc import Sequence
from functools import cache
from typing import Any

from codegen.files import cache_folder, write_atomically
from codegen.tools import ToolError
from modelspec import VAForgeError

FALLS_BACK = "NumPy does the work, which is slower. {}"
_SEAL_BYTES = 32
# The addresses of each library's functions, and what keeps their memory alive.
_loaded: dict[str, tuple[list[int], Any]] = {}
_lock = threading.Lock()


def check_switch() -> None:
    if os.environ.get("VAFORGE_NATIVE") == "0":
        raise ToolError("VAFORGE_NATIVE is 0. Unset it to use native code.")


@cache
def _llvm() -> tuple[Any, Any, Any, str]:
    """The binding, a compiler, a linker, and all that the machine code depends on."""
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    processor = {
        "cpu": binding.get_host_cpu_name(),
        "features": binding.get_host_cpu_features().flatten(),
    }
    target = binding.Target.from_triple(binding.get_process_triple())
    compiler = target.create_target_machine(
        **processor, opt=2, reloc="pic", codemodel="small", jit=True
    )
    linker = binding.create_lljit_compiler(suppress_errors=True)
    return binding, compiler, linker, f"{binding.llvm_version_info} {target.triple} {processor}"


def _machine_code(text: str, key: str) -> bytes:
    """A damaged file would crash the process, so each has a checksum. The cache may be missing."""
    with contextlib.suppress(OSError, VAForgeError):
        content = (cache_folder() / "native" / f"{key}.o").read_bytes()
        if hashlib.sha256(content[_SEAL_BYTES:]).digest() == content[:_SEAL_BYTES]:
            return content[_SEAL_BYTES:]
    binding, compiler, *_ = _llvm()
    module = binding.parse_assembly(text)
    module.triple, module.data_layout = compiler.triple, str(compiler.target_data)
    module.verify()
    code: bytes = compiler.emit_object(module)
    with contextlib.suppress(OSError, VAForgeError):
        write_atomically(
            cache_folder() / "native" / f"{key}.o", hashlib.sha256(code).digest() + code
        )
    return code


def load(text: str, names: Sequence[str]) -> list[int]:
    """The address of each function. A ToolError says why there is no native code here."""
    check_switch()
    try:
        with _lock:
            binding, _, linker, identity = _llvm()
            key = hashlib.sha256(f"{identity}\n{names}\n{text}".encode()).hexdigest()[:32]
            if key not in _loaded:
                library = binding.JITLibraryBuilder().add_object_img(_machine_code(text, key))
                for name in names:
                    library.export_symbol(name)
                linked = library.add_current_process().link(linker, key)
                _loaded[key] = [linked[name] for name in names], linked
            return _loaded[key][0]
    except (ImportError, OSError, RuntimeError) as error:
        cause = str(error).strip().partition("\n")[0][:200]
        raise ToolError(
            f"Native code cannot be built here ({cause}). Reinstall llvmlite."
        ) from error
