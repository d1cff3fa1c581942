"""Opens the versioned JSON files that users store."""

from __future__ import annotations

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from modelspec import VAForgeError

MAX_BYTES = 200_000_000
Content = TypeVar("Content")


def read_document(
    path: Path, kind: str, newest: int, read: Callable[[dict[str, Any]], Content]
) -> Content:
    try:
        if path.stat().st_size > MAX_BYTES:
            raise VAForgeError(f"{path} is over {MAX_BYTES} bytes, so it is no {kind} file.")
        stored = json.loads(path.read_bytes())
        if stored["format"] != kind:
            raise ValueError(f"its format is {stored['format']!r}")
        if stored["format_version"] > newest:
            raise VAForgeError(
                f"{path} has format version {stored['format_version']}, and this release reads up "
                f"to {newest}. Upgrade VAForge."
            )
        return read(stored)
    except OSError as error:
        raise VAForgeError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise VAForgeError(
            f"{path} is no whole {kind} file ({error!r}). Generate it again."
        ) from error
