"""The plots of S-parameters: magnitude and phase, and a transistor's cut-off frequency."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from vaforge.fitting.problems.steady.bias import UNITS, Bias
from vaforge.fitting.problems.steady.networks import flipped
from vaforge.fitting.problems.traces import Figure, Trace, by_title, overlay
from validation.simulation.analyses import Array


def _complex(values: Array, trace: Trace) -> Array:
    real, imaginary = values[trace.rows].reshape(2, -1)
    return real + 1j * imaginary


def bode(traces: Sequence[Trace], measured: Array, predicted: Array) -> Iterator[Figure]:
    for group in by_title(traces):
        first, sizes, phases = group[0], [], []
        for trace in group:
            data, model = _complex(measured, trace), _complex(predicted, trace)
            with np.errstate(all="ignore"):
                data_db, model_db = 20 * np.log10(np.abs([data, model]))
                angle, gap = np.degrees(np.unwrap(np.angle(data))), np.angle(model / data, deg=True)
                sizes.append((trace.label, trace.x, data_db, model_db, model_db - data_db))
            phases.append((trace.label, trace.x, angle, angle + gap, gap))
        for word, unit, lines in (("magnitude", "dB", sizes), ("phase", "°", phases)):
            plot = overlay(first.x_label, f"{first.title} ({unit})", lines, log_x=True)
            yield Figure(first.file, f"{first.title}, {word}", plot, f"Model − data ({unit})")


@dataclass(frozen=True)
class CutOff:
    figure: Figure
    remark: str


def _gains(traces: Sequence[Trace], values: Array, is_reversed: bool) -> Iterator[Array]:
    """f·|h21| over frequency, at each bias."""
    for four in zip(*by_title(traces), strict=True):
        y = flipped(np.array([_complex(values, each) for each in four]).T.reshape(-1, 2, 2))
        control = int(is_reversed)
        yield four[0].x * np.abs(y[:, 1 - control, control] / y[:, control, control])


def cut_off(
    traces: Sequence[Trace],
    measured: Array,
    predicted: Array,
    bias: Bias,
    output: Array | None,
    is_reversed: bool,
) -> Iterator[CutOff]:
    """fT is f·|h21| near a tenth of the largest fT, where h21 falls as 1/f."""
    with np.errstate(all="ignore"):
        gains = [list(_gains(traces, each, is_reversed)) for each in (measured, predicted)]
    spot = max(each[len(each) // 2] for each in gains[0]) / 10
    if not spot > 0:
        return
    places = [int(np.abs(np.log(t.x / spot)).argmin()) for t in next(by_title(traces))]
    data, model = (np.array([g[at] for g, at in zip(each, places, strict=True)]) for each in gains)
    gap, swept = 100 * (model / data - 1), bias.swept
    x = np.abs(output) if output is not None else bias.drives.get(swept, bias.temperature)
    others = {name: v for name, v in bias.drives.items() if name != swept and np.ptp(v)}
    labels = np.array(
        [", ".join(f"{n} {v[at]:.3g}" for n, v in others.items()) for at in range(len(x))]
    )
    groups = {str(label): np.flatnonzero(labels == label) for label in labels}
    lines = [(label, x[rows], data[rows], model[rows], gap[rows]) for label, rows in groups.items()]
    along = f"{swept} ({UNITS[swept[0]]})" if output is None else "Measured output current (A)"
    plot = overlay(along, "fT (Hz)", lines, output is not None)
    if len(x) == 1:
        (own,), (fitted,) = gains
        whole = [("", traces[0].x, own, fitted, 100 * (fitted / own - 1))]
        plot = overlay(traces[0].x_label, "fT (Hz)", whole, log_x=True)
    yield CutOff(
        Figure(bias.name, "fT", plot, "Model − data (%)"),
        f"{bias.name}: fT, taken at {traces[0].x[places[0]] / 1e9:.3g} GHz, peaks at "
        f"{data.max() / 1e9:.4g} GHz in the data and {model.max() / 1e9:.4g} GHz in the model. "
        f"Its RMS error over {len(x)} biases is {np.sqrt(np.mean(gap**2)):.3g} %.",
    )
