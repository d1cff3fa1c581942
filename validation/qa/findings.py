"""Turns what a search found into a check."""

from __future__ import annotations

from collections.abc import Iterable

from modelspec.errors import short
from validation.checks import Check, holds

__all__ = ["short", "verdict"]

_SHOWN = 8


def verdict(name: str, findings: Iterable[str], source: str, searched: str) -> Check:
    """Passes if there are no findings. `searched` says how far the search went."""
    unique = list(dict.fromkeys(findings))
    more = [f"And {len(unique) - _SHOWN} more."] if len(unique) > _SHOWN else []
    return holds(
        name, not unique, source=source, detail="\n".join(unique[:_SHOWN] + more) or searched
    )
