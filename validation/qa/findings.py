"""Turns what a search found into a check."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from modelspec.errors import short
from validation.checks import Check, Curve, holds

__all__ = ["furthest", "short", "verdict"]

_SHOWN = 8
UNSTATED = "A Verilog-A file does not say so. State it with --claim."


def verdict(name: str, findings: Iterable[str], source: str, searched: str) -> Check:
    """Passes if there are no findings. `searched` says how far the search went."""
    unique = list(dict.fromkeys(findings))
    more = [f"And {len(unique) - _SHOWN} more."] if len(unique) > _SHOWN else []
    return holds(
        name, not unique, source=source, detail="\n".join(unique[:_SHOWN] + more) or searched
    )


def furthest(check: Check, pairs: Sequence[tuple[Curve, Curve]], mend: str = "") -> Check:
    """A failed comparison of these curves, which then says where they lie furthest apart."""
    if check.outcome != "fail" or check.plot is None:
        return check
    errors = [np.nan_to_num(curve.y, nan=np.inf) for curve in check.plot.errors]
    which = int(np.argmax([each.max() for each in errors]))
    (found, wanted), at = pairs[which], int(errors[which].argmax())
    finding = (
        f"{found.label} gives {found.y[at]:.6g} and {wanted.label} {wanted.y[at]:.6g} for "
        f"{found.group}, where {check.plot.x_label} is {wanted.x[at]:.6g}."
    )
    return replace(check, detail=" ".join(filter(None, (finding, mend, check.detail))))
