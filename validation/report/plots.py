"""Draws a check's overlay and its error, side by side, as inline SVG.

A report has hundreds of plots, and Matplotlib would take a third of a second for each.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from html import escape

import numpy as np

from validation.checks import Curve, Plot
from validation.report.scales import Scale
from validation.simulation.analyses import Array

MAX_POINTS = 600
SMALLEST_ERROR = 1e-17

_WIDTH, _TOP, _BOTTOM, _LEGEND, _LEGEND_ROWS = 1060, 10, 270, 868, 18
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7b3294", "#666666")
_DASHES = ("7 4", "2 3", "9 3 2 3")
# A circle, a cross, a plus and a square, each drawn from its centre.
_MARKERS = ("m-3 0a3 3 0 1 0 0-.1", "m-3-3l6 6m0-6l-6 6", "m-4 0h8m-4-4v8", "m-3-3h6v6h-6z")
_LIMIT = 'stroke="#b00020"'


def thinned(curve: Curve) -> tuple[Array, Array]:
    """At most MAX_POINTS real points, among them the highest and lowest of each stretch."""
    x, y = np.asarray(curve.x, dtype=float), np.asarray(curve.y)
    y = np.abs(y) if np.iscomplexobj(y) else y.astype(float)
    if len(x) <= MAX_POINTS:
        return x, y
    length = -(-len(x) // (MAX_POINTS // 2 - 1))
    stretches = np.pad(y, (0, -len(y) % length), "edge").reshape(-1, length)
    firsts = np.arange(0, len(y), length)
    at = np.unique(
        [0, len(x) - 1, *(firsts + stretches.argmin(1)), *(firsts + stretches.argmax(1))]
    )
    return x[at], y[at]


def _text(x: float, y: float, words: str, anchor: str = "middle", turn: int = 0) -> str:
    place = f'transform="translate({x:.0f} {y:.0f}) rotate({turn})"'
    return f'<text {place} text-anchor="{anchor}">{escape(words)}</text>'


def _line(
    x: Sequence[float] | Array, y: Sequence[float] | Array, stroke: str, marker: str = ""
) -> str:
    """A line through points, broken where one cannot be drawn; or a marker at each."""
    steps, is_down = [], False
    for a, b in zip(np.asarray(x).tolist(), np.asarray(y).tolist(), strict=True):
        if a == a and b == b:
            steps.append(f"{'L' if is_down else 'M'}{a:.1f} {b:.1f}{marker}")
        is_down = a == a and b == b and not marker
    return f'<path d="{"".join(steps)}" fill="none" {stroke}/>'


class _Pens:
    """With groups, colour tells the group and the stroke tells the label. Otherwise both do."""

    def __init__(self, curves: Sequence[Curve]) -> None:
        self.styles = {curve.label: curve.style for curve in curves}
        groups = list(dict.fromkeys(curve.group for curve in curves if curve.group))
        self.groups = groups if len(groups) > 1 else []

    def __call__(self, label: str, group: str, style: str) -> tuple[str, str]:
        """The stroke's attributes, and the marker if there is one."""
        labels = [*self.styles, label]
        shade = self.groups.index(group) if group in self.groups else labels.index(label)
        colour = "#333" if self.groups and not group else _COLOURS[shade % len(_COLOURS)]
        if group and len(self.groups) > len(_COLOURS):
            colour = f"hsl({260 * (1 - shade / (len(self.groups) - 1)):.0f} 75% 40%)"
        kin = [each for each in labels if self.styles.get(each) == style or each == label]
        stroke, turn = f'stroke="{colour}"', kin.index(label)
        if style == "points":
            return stroke, _MARKERS[turn % len(_MARKERS)]
        if style == "dashes":
            return (
                f'{stroke} stroke-width="1.5" stroke-dasharray="{_DASHES[turn % len(_DASHES)]}"',
                "",
            )
        is_underlay = "dashes" in self.styles.values()
        return stroke + (
            ' stroke-width="4" opacity=".4"' if is_underlay else ' stroke-width="1.8"'
        ), ""

    def legend(self, has_limit: bool) -> list[str]:
        # Many groups are a run of hues, of which some stand for all.
        every = max(1, -(-len(self.groups) // max(1, _LEGEND_ROWS - 1 - len(self.styles))))
        rows = [(group, *self("", group, "line")) for group in self.groups[::every]]
        rows += [(label, *self(label, "", style)) for label, style in self.styles.items()]
        parts = []
        for at, (words, stroke, marker) in enumerate(
            [*rows, *[("tolerance", _LIMIT, "")] * has_limit][-_LEGEND_ROWS:]
        ):
            y, ends = _TOP + 10 + 16 * at, [_LEGEND + 12] if marker else [_LEGEND, _LEGEND + 24]
            parts += [
                _line(ends, [y] * len(ends), stroke, marker),
                _text(_LEGEND + 30, y + 4, words, "start"),
            ]
        return parts


def _panel(
    plot: Plot, pens: _Pens, left: float, right: float, limit: float | None = None
) -> list[str]:
    points = [thinned(curve) for curve in plot.curves]
    x = Scale([each for each, _ in points], plot.log_x, left, right)
    y = Scale(
        [*(each for _, each in points), np.array([limit or np.nan])], plot.log_y, _BOTTOM, _TOP
    )
    x_label, y_label = x.titled(plot.x_label), y.titled(plot.y_label)
    grid, every = 'stroke="#e4e4e4"', -(-len(plot.ticks) // 16)
    cases = [(float(at), words[:26]) for at, words in enumerate(plot.ticks) if at % every == 0]
    parts = []
    for value, words in cases or x.ticks():
        (at,) = x([value])
        parts.append(_line([at, at], [_TOP, _BOTTOM], grid))
        parts.append(
            _text(at + 4, _BOTTOM + 13, words, "end", -35)
            if cases
            else _text(at, _BOTTOM + 17, words)
        )
    for value, words in y.ticks():
        (at,) = y([value])
        parts += [_line([left, right], [at, at], grid), _text(left - 6, at + 4, words, "end")]
    parts.append(_line([left, left, right], [_TOP, _BOTTOM, _BOTTOM], 'stroke="#333"'))
    parts.append(_text((left + right) / 2, _BOTTOM + 38, "" if cases else x_label))
    parts.append(_text(left - 62, (_TOP + _BOTTOM) / 2, y_label, turn=-90))
    for curve, (along, up) in zip(plot.curves, points, strict=True):
        style = "points" if len(along) == 1 else curve.style
        parts.append(_line(x(along), y(up), *pens(curve.label, curve.group, style)))
    return parts + ([_line([left, right], y([limit, limit]), _LIMIT)] if limit else [])


def svg(plot: Plot, tolerance: float | None = None, error_label: str = "Relative error") -> str:
    pens = _Pens(plot.curves)
    parts = _panel(plot, pens, 80, 420 if plot.errors else 850)
    if plot.errors:
        is_signed = any((np.asarray(curve.y) < 0).any() for curve in plot.errors)
        errors = [
            replace(
                curve,
                y=curve.y if is_signed else np.maximum(curve.y, SMALLEST_ERROR),
                style="points" if curve.style == "points" else pens.styles.get(curve.label, "line"),
            )
            for curve in plot.errors
        ]
        panel = replace(plot, curves=errors, y_label=error_label, log_y=not is_signed)
        parts += _panel(panel, pens, 510, 850, tolerance)
    parts += pens.legend(bool(tolerance and plot.errors))
    height = _BOTTOM + (30 + 4 * min(26, max(map(len, plot.ticks))) if plot.ticks else 48)
    return f'<svg viewBox="0 0 {_WIDTH} {height}" font-size="12" role="img">{"".join(parts)}</svg>'
