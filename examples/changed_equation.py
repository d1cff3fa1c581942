"""A library model with one equation changed: the saturation voltage by velocity saturation."""

from modelspec import VOLT, load_model

mosfet = load_model("nth_power_mos").derive("velocity_mos", "The n-th power law with a new Vdsat.")

# A replaced equation may use new parameters, and all that the original declares.
critical = mosfet.parameter("ec", 1e7, "V/m", "Critical field", above=0, typical=(1e6, 1e8))
overdrive = mosfet["vov"] * VOLT
limit = critical * mosfet["l"]
mosfet.replace("vdsat", overdrive * limit / (overdrive + limit))
mosfet.remove("kv", "nv", "tanh_law")
