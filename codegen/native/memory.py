"""Room for a kernel's results.

Clearing fresh pages costs the system more than a kernel needs to fill them. So the pages of the
last large results serve again once those are dropped. Until then the system may take them back.
"""

from __future__ import annotations

import contextlib
import mmap
import weakref
from collections import deque

import numpy as np

# In doubles. Results of this size do not fit the caches, so they are written past them.
LARGE = 1 << 20
_LINE = 8
_spare: deque[mmap.mmap] = deque(maxlen=2)


def _advise(pages: mmap.mmap, advice: str) -> None:
    with contextlib.suppress(AttributeError, OSError):
        pages.madvise(getattr(mmap, advice))


def _release(pages: mmap.mmap) -> None:
    _advise(pages, "MADV_FREE")
    _spare.append(pages)


def _pages(size: int) -> mmap.mmap:
    with contextlib.suppress(IndexError):
        while not size <= len(pages := _spare.pop()) <= 2 * size:
            pass
        return pages
    try:
        pages = mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS)
    except OSError:
        raise MemoryError(f"There is no room for {size:,} bytes of results.") from None
    _advise(pages, "MADV_HUGEPAGE")
    return pages


def aligned(rows: int, columns: int) -> np.ndarray:
    """Rows start on a cache line. A power of two apart, they would evict each other."""
    stride = (-(-columns // _LINE) | 1) * _LINE
    if rows * stride >= LARGE and hasattr(mmap, "MADV_FREE"):
        room = np.frombuffer(pages := _pages(8 * rows * stride))
        weakref.finalize(room, _release, pages).atexit = False
    else:
        room = np.empty(rows * stride + _LINE)
        room = room[-room.ctypes.data % (8 * _LINE) // 8 :]
    return room[: rows * stride].reshape(rows, stride)[:, :columns]
