"""PiN cards for circuit design: what `vaforge datasheet` makes of `examples/datasheets/`."""

from __future__ import annotations

from modelspec import Model

_FAST_600V = {
    "wb": 4.0131e-05,
    "nb": 3.4969e20,
    "area": 4.6486e-06,
    "tau": 2.5866e-08,
    "h": 1.2382e-20,
    "hratio": 0.036596,
    "dn": 0.0033038,
    "dp": 0.0013215,
    "ni": 1e16,
    "vsat": 58737.0,
    "rs": 0.0082646,
    "kbv": 0.94746,
    "mobile": 1,
    "xdn": -1.4753,
    "xdp": -1.2753,
    "xtau": 3.4081,
    "xh": -0.9176,
    "xbv": 0.35,
    "tnom": 298.15,
}
_FAST_1200V = {
    "wb": 0.00010439,
    "nb": 1.2165e20,
    "area": 1.2581e-05,
    "tau": 3.8473e-07,
    "h": 5.9978e-20,
    "hratio": 0.0046162,
    "dn": 0.0027594,
    "dp": 0.0011038,
    "ni": 1e16,
    "vsat": 37004.0,
    "rs": 0.0079725,
    "kbv": 0.81171,
    "mobile": 1,
    "xdn": -1.3123,
    "xdp": -1.1123,
    "xtau": 3.1045,
    "xh": -0.31986,
    "xbv": 0.35,
    "tnom": 298.15,
}
_PURPOSE = (
    "For circuit design: a made-up {volts} V, {amperes} A {kind} diode, and no real part. Fitted "
    "with vaforge datasheet to forward voltage up to {most} A, recovery and capacitance, from 25 "
    "to 125 °C."
)


def declare_design_cards(diode: Model) -> None:
    for volts, amperes, kind, values in (
        (600, 15, "ultrafast", _FAST_600V),
        (1200, 30, "fast, soft", _FAST_1200V),
    ):
        text = _PURPOSE.format(volts=volts, amperes=amperes, kind=kind, most=2 * amperes)
        diode.card(f"pin_design_{volts}v", text, values)
