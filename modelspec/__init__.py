"""The declaration language. A model is a DAE, f(x) + d/dt q(x) = 0, written in sympy."""

from modelspec.constants import BOLTZMANN, ELEMENTARY_CHARGE, EPSILON_0, VOLT, quantity
from modelspec.errors import DeclarationError, DeclarationWarning, VAForgeError
from modelspec.functions import expm1, hypot, limexp, log1p, log10, logistic, softplus, wright_omega
from modelspec.levelling import level_above, level_below
from modelspec.library import load_file, load_model, model_names
from modelspec.mesh import Mesh
from modelspec.model import Model
from modelspec.noise import flicker_noise, shot_noise, white_noise
from modelspec.routines import function
from modelspec.self_heating import heated_temperature, with_thermal_network, with_thermal_terminal
from modelspec.size_laws import with_size_laws
from modelspec.smooth import smooth_abs, smooth_max, smooth_min, smooth_step
from modelspec.thermal_networks import cauer_ladder, cauer_to_foster, foster_to_cauer

__all__ = [
    "BOLTZMANN",
    "ELEMENTARY_CHARGE",
    "EPSILON_0",
    "VOLT",
    "DeclarationError",
    "DeclarationWarning",
    "Mesh",
    "Model",
    "VAForgeError",
    "cauer_ladder",
    "cauer_to_foster",
    "expm1",
    "flicker_noise",
    "foster_to_cauer",
    "function",
    "heated_temperature",
    "hypot",
    "level_above",
    "level_below",
    "limexp",
    "load_file",
    "load_model",
    "log1p",
    "log10",
    "logistic",
    "model_names",
    "quantity",
    "shot_noise",
    "smooth_abs",
    "smooth_max",
    "smooth_min",
    "smooth_step",
    "softplus",
    "white_noise",
    "with_size_laws",
    "with_thermal_network",
    "with_thermal_terminal",
    "wright_omega",
]
