"""The library models' circuits and expected values. Every `@bench` in here is found by itself."""

from modelspec.moved import forward

_FOLDERS = {
    ("pin_diode", "pin"): (
        "blocking circuits diffusion noise oracles profiles recovery self_heating turn_on"
    ),
    ("smooth_mos", "mosfet"): "amplifier charges currents fixtures",
}
forward(
    __name__,
    dict(_FOLDERS.keys())
    | {
        f"{old}.{name}": f"{new}.{name}"
        for (old, new), names in _FOLDERS.items()
        for name in names.split()
    }
    | {
        "cmos_circuits": "mosfet.cmos_circuits",
        "nth_power_mos": "mosfet.power_law",
        "rtd_schulman": "rtd.schulman",
    },
)
