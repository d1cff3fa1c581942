"""Draws a check's overlay and its error, side by side."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from validation.analyses import Array
from validation.checks import Curve, Plot

MAX_POINTS = 600
SMALLEST_ERROR = 1e-17

_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7b3294", "#666666")
_DASHES = ((5, 3), (1, 2), (7, 2, 1, 2))
_MARKERS = ("o", "x", "+", "s", "d")
_STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "vaforge",
    "font.size": 9,
    "text.parse_math": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.limits": (-3, 4),
}


def thinned(curve: Curve) -> tuple[Array, Array]:
    """At most MAX_POINTS real points, among them the highest and lowest of each stretch."""
    x, y = np.asarray(curve.x, dtype=float), np.asarray(curve.y)
    y = np.abs(y) if np.iscomplexobj(y) else y.astype(float)
    if len(x) <= MAX_POINTS:
        return x, y
    stretches = np.array_split(np.arange(len(x)), MAX_POINTS // 2 - 1)
    kept = {part[pick(y[part])] for part in stretches for pick in (np.argmin, np.argmax)}
    at = sorted(kept | {0, len(x) - 1})
    return x[at], y[at]


def _plain(text: str) -> str:
    return text.replace("$", r"\$")


class _Styles:
    """With groups, colour tells the group and the stroke tells the label. Otherwise both do."""

    def __init__(self, curves: Sequence[Curve]) -> None:
        self.labels = {curve.label: curve.style for curve in reversed(curves)}
        self.order = list(dict.fromkeys(curve.label for curve in curves))
        self.groups = list(dict.fromkeys(curve.group for curve in curves if curve.group))
        self.by_group = len(self.groups) > 1

    def of(self, label: str, group: str, style: str) -> dict[str, Any]:
        rank = self.order.index(label) if label in self.order else 0
        shade = self.groups.index(group) if self.by_group and group in self.groups else rank
        colour = "#333333" if self.by_group and not group else _COLOURS[shade % len(_COLOURS)]
        kin = [each for each in self.order if self.labels[each] == style]
        turn = kin.index(label) if label in kin else rank
        if style == "points":
            marker = _MARKERS[turn % len(_MARKERS)]
            return {"color": colour, "ls": "", "marker": marker, "ms": 4, "mfc": "none", "mew": 0.9}
        if style == "dashes":
            return {"color": colour, "lw": 1.2, "dashes": _DASHES[turn % len(_DASHES)]}
        is_underlay = "dashes" in self.labels.values()
        return {
            "color": colour,
            "lw": 3 if is_underlay else 1.4,
            "alpha": 0.4 if is_underlay else 1,
        }

    def legend(self) -> list[Line2D]:
        groups = self.groups if self.by_group else []
        return [
            *(
                Line2D([], [], label=_plain(g), color=self.of("", g, "line")["color"])
                for g in groups
            ),
            *(
                Line2D([], [], label=_plain(n), **self.of(n, "", self.labels[n]))
                for n in self.order
            ),
        ]


def _dress(axes: Any, plot: Plot, y_label: str, log_y: bool) -> None:
    axes.set(xlabel=_plain(plot.x_label), ylabel=_plain(y_label))
    for axis, set_scale, is_log in (
        (axes.xaxis, axes.set_xscale, plot.log_x),
        (axes.yaxis, axes.set_yscale, log_y),
    ):
        if is_log:
            set_scale("log", nonpositive="mask")
            low, high = axis.get_view_interval()
            if high > 30 * low:
                # Minor ticks and typeset powers are most of the drawing time.
                axis.set_minor_locator(NullLocator())
                axis.set_major_formatter(lambda value, _: f"{value:g}".replace("e-0", "e-"))
    if plot.ticks:
        every = -(-len(plot.ticks) // 16)
        labels = [_plain(text[:22]) for text in plot.ticks[::every]]
        axes.set_xticks(range(0, len(plot.ticks), every), labels, rotation=35, ha="right", size=7)
    axes.grid(color="#e4e4e4", linewidth=0.6)


def figure(
    plot: Plot, tolerance: float | None = None, error_label: str = "Relative error"
) -> Figure:
    drawn = Figure(figsize=(10.5, 3.4))
    panels = drawn.subplots(1, 2 if plot.errors else 1, squeeze=False)[0]
    bottom = 0.3 if plot.ticks else 0.15
    drawn.subplots_adjust(left=0.075, right=0.83, bottom=bottom, top=0.93, wspace=0.27)
    styles = _Styles(plot.curves)
    for curve in plot.curves:
        panels[0].plot(*thinned(curve), **styles.of(curve.label, curve.group, curve.style))
    _dress(panels[0], plot, plot.y_label, plot.log_y)
    handles = styles.legend()
    is_signed = any((np.asarray(curve.y) < 0).any() for curve in plot.errors)
    for curve in plot.errors:
        x, y = thinned(curve)
        stroke = "points" if curve.style == "points" else styles.labels.get(curve.label, "line")
        style = styles.of(curve.label, curve.group, stroke)
        panels[1].plot(x, y if is_signed else np.maximum(y, SMALLEST_ERROR), **style)
    if plot.errors:
        if tolerance:
            handles.append(panels[1].axhline(tolerance, color="#b00020", lw=1, label="tolerance"))
        _dress(panels[1], plot, error_label, not is_signed)
    drawn.legend(
        handles=handles[-18:],
        loc="center left",
        bbox_to_anchor=(0.835, 0.54),
        frameon=False,
        fontsize=8,
    )
    return drawn


def picture(plot: Plot, kind: str, metadata: dict[str, Any], *details: Any) -> bytes:
    content = io.BytesIO()
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        # An axis with nothing positive on it is still worth drawing.
        warnings.simplefilter("ignore")
        figure(plot, *details).savefig(content, format=kind, dpi=110, metadata=metadata)
    return content.getvalue()


def svg(plot: Plot, tolerance: float | None = None, error_label: str = "Relative error") -> str:
    """An element for inline use in HTML."""
    blank = dict.fromkeys(("Date", "Creator", "Format", "Type"))
    text = picture(plot, "svg", blank, tolerance, error_label).decode()
    text = re.sub(r' xmlns(:\w+)?="[^"]*"|(?<=<g) id="[^"]*"', "", text[text.index("<svg") :])
    text = re.sub(r"font-family: [^;\"]*;? ?", "", text)
    shortened = re.sub(r"<[^>]*>", lambda tag: re.sub(r"(\.\d\d)\d+", r"\1", tag[0]), text)
    return " ".join(shortened.split())
