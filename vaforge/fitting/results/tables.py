"""The tables that the terminal and the page both show. The first row holds the heads."""

from __future__ import annotations

from vaforge.fitting.results.result import Estimate, Fit

Rows = list[tuple[str, ...]]


def _remark(each: Estimate) -> str:
    if each.held:
        return "not determined, kept at its start"
    return ", ".join(
        ["loosely determined"] * (not each.determined) + ["on a bound"] * each.on_bound
    )


def estimate_rows(fit: Fit) -> Rows:
    rows: Rows = [("PARAMETER", "VALUE", "UNIT", "95 % INTERVAL", "")]
    for name, each in fit.estimates.items():
        interval = "" if each.held else f"{each.low:.4g} to {each.high:.4g}"
        rows.append((name, f"{each.value:.6g}", each.unit, interval, _remark(each)))
    return rows


def error_rows(fit: Fit) -> Rows:
    rows: Rows = [("FILE", "OF", "DEVICE", "POINTS", "RMS %", "WORST %", "LOGARITHMIC")]
    for each in fit.errors:
        facts = [
            f"{v:.5g} K" if k == "temperature" else f"{k}={v:.4g}" for k, v in each.facts.items()
        ]
        shares = (f"{100 * share:.3g}" for share in (each.rms_relative, each.worst))
        logarithmic = "" if each.rms_logarithmic is None else f"{each.rms_logarithmic:.3g}"
        rows.append(
            (each.file, each.quantity, " ".join(facts), str(each.points), *shares, logarithmic)
        )
    return rows


def note_lines(fit: Fit) -> list[str]:
    """What holds for all files is said once, and the rest under each file's name."""
    own = {
        file: [n.removeprefix(f"{file}: ") for n in fit.notes if n.startswith(f"{file}: ")]
        for file in fit.files
    }
    if len(own) == 1:
        return fit.notes
    common = [text for text in own[fit.files[0]] if all(text in each for each in own.values())]
    lines = [f"Each file: {text}" for text in common]
    for file, texts in own.items():
        left = [text for text in texts if text not in common]
        lines += (
            [f"{file}:", *(f"  {text}" for text in left)]
            if len(left) > 1
            else [f"{file}: {t}" for t in left]
        )
    return lines + [n for n in fit.notes if not n.startswith(tuple(f"{f}: " for f in own))]
