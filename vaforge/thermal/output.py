"""Writes a temperature history: a plain CSV, a plot, and a summary that vouches for both."""

from __future__ import annotations

import hashlib
import io
import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from codegen.files import MARK, check_writable, is_ours, write_atomically, write_files
from vaforge.thermal.history import History

FORMAT = 1
TABLE, PLOT, SUMMARY = "temperature.csv", "temperature.png", "temperature.json"
_ROWS_AT_ONCE = 50_000


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _is_replaceable(path: Path) -> bool:
    """A comment would trouble spreadsheets, so the summary holds the other files' checksums."""
    summary = path.with_name(SUMMARY)
    if not (summary.is_file() and is_ours(summary)):
        return False
    return path == summary or _digest(path) in summary.read_text(encoding="utf-8")


def checked_paths(folder: str | Path, force: bool) -> list[Path]:
    paths = [Path(folder, name) for name in (TABLE, PLOT, SUMMARY)]
    check_writable(paths, force, _is_replaceable)
    return paths


def _rows(history: History) -> Iterator[bytes]:
    yield b"time (s),power (W),junction temperature (K)\n"
    for at in range(0, len(history.time), _ROWS_AT_ONCE):
        columns = history.time, history.power, history.temperature
        cells = np.column_stack([each[at : at + _ROWS_AT_ONCE] for each in columns])
        yield b"%.15g,%.10g,%.6f\n" * len(cells) % tuple(cells.ravel().tolist())


def _plot(history: History) -> bytes:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 5.5), layout="constrained")
    hot, power = figure.subplots(2, sharex=True, height_ratios=(2, 1))
    # Each stretch is drawn from its lowest sample to its highest, so that no peak is lost.
    edges = np.linspace(history.time[0], history.time[-1], 2000)
    starts = np.unique(np.searchsorted(history.time, edges))
    for axes, values, label, colour in (
        (hot, history.temperature, "Junction temperature (K)", "#d55e00"),
        (power, history.power, "Power (W)", "#0072b2"),
    ):
        if len(values) <= 4000:
            # With few samples, the marks show that the lines between them are not computed.
            marker = "." if len(values) <= 200 else ""
            axes.plot(history.time, values, color=colour, linewidth=1.2, marker=marker)
        else:
            ends = [each.reduceat(values, starts) for each in (np.minimum, np.maximum)]
            axes.fill_between(history.time[starts], *ends, color=colour, linewidth=1)
        axes.set_ylabel(label)
        axes.grid(color="#e4e4e4", linewidth=0.6)
        axes.set_axisbelow(True)
    when, peak = history.peak
    hot.plot(when, peak, "o", color="#333333", markersize=4)
    hot.set_title(f"Peak {peak:.2f} K at {when:.6g} s, from an ambient of {history.ambient:g} K")
    power.set_xlabel("Time (s)")
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=110)
    return content.getvalue()


def write_history(history: History, folder: str | Path, *, force: bool = False) -> list[Path]:
    """Write `temperature.csv`, `.png` and `.json` into a folder, and give their paths."""
    table, plot, summary = paths = checked_paths(folder, force)
    picture = _plot(history)
    write_atomically(table, _rows(history))
    write_atomically(plot, picture)
    record = {
        "generator": MARK,
        "format": FORMAT,
        "samples": len(history.time),
        "ambient": history.ambient,
        "peak_time": history.peak[0],
        "peak_temperature": history.peak[1],
        "final_temperature": float(history.temperature[-1]),
        **history.settings,
        "sha256": {each.name: _digest(each) for each in (table, plot)},
    }
    write_files({summary: json.dumps(record, indent=1, default=float) + "\n"}, force=True)
    return paths
