"""Compute the junction temperature over a power profile.

Writes temperature.csv, temperature.png and temperature.json.
"""

from __future__ import annotations

import argparse

from vaforge.commands.options import add_output, add_structure
from vaforge.commands.values import named, number, temperature


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("card", metavar="CARD", help="a card such as zth_csd01060, a card file, or a fit.json")
    add("profile", metavar="PROFILE.csv", help="a table of time and power")
    add_output(parser)
    add(
        "--ambient",
        type=temperature,
        default=300.0,
        metavar="T",
        help="as in 300 or 25C (default: 300 K)",
    )
    add(
        "--mode",
        choices=("nominal", "ambient", "nonlinear"),
        help="linear at tnom, linear at ambient, or nonlinear (default: the card's)",
    )
    add(
        "--order",
        type=int,
        choices=(1, 2, 3),
        default=2,
        help="between samples: the later one held, a line, or a parabola (default: 2)",
    )
    add(
        "--method",
        choices=("single-level", "taylor", "newton"),
        default="single-level",
        help="the nonlinear step (default: single-level)",
    )
    add(
        "--start",
        choices=("ambient", "steady"),
        default="ambient",
        help="cold, or in balance with the first sample (default: ambient)",
    )
    add(
        "--max-change",
        type=float,
        default=1.0,
        metavar="K",
        help="split nonlinear steps that move the junction by more (default: 1)",
    )
    add("--time", metavar="COLUMN", help="the time column's name or number")
    add("--power", metavar="COLUMN", help="the power column's name or number")
    add(
        "--set",
        dest="values",
        metavar="NAME=VALUE",
        type=named(number),
        action="append",
        default=[],
        help="change a parameter of the card; may be repeated",
    )
    add_structure(parser)


def run(arguments: argparse.Namespace) -> int:
    from modelspec.constants import CELSIUS_ZERO
    from vaforge.thermal import junction_temperature, read_profile, write_history
    from vaforge.thermal.cards import card_values
    from vaforge.thermal.output import checked_paths

    # A wrong card or folder should not have to wait for a long file.
    card = card_values(arguments.card)
    checked_paths(arguments.output, arguments.force)
    history = junction_temperature(
        card,
        *read_profile(arguments.profile, arguments.time, arguments.power),
        ambient=arguments.ambient,
        mode=arguments.mode,
        order=arguments.order,
        method=arguments.method,
        start=arguments.start,
        max_change=arguments.max_change,
        values=dict(arguments.values),
        structure=dict(arguments.structure),
    )
    paths = write_history(history, arguments.output, force=arguments.force)
    (when, peak), (low, high) = history.peak, history.window
    print(f"{len(history.time)} samples over {history.time[-1] - history.time[0]:.6g} s")
    print(f"Peak {peak:.3f} K ({peak - CELSIUS_ZERO:.1f} °C) at {when:.6g} s")
    print(f"Last {history.temperature[-1]:.3f} K, with ambient at {history.ambient:g} K")
    if peak > high or min(history.ambient, history.temperature.min()) < low:
        print(f"Note: the card's laws hold from {low:g} to {high:g} K, and level off beyond.")
    for note in history.notes:
        print(f"Note: {note}")
    print(f"Wrote {', '.join(map(str, paths))}")
    return 0
