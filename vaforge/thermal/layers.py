"""A card's layers, each as the generated NumPy module of a one-layer `thermal_layers`."""

from __future__ import annotations

import re
from collections.abc import Mapping
from functools import lru_cache
from types import ModuleType
from typing import Any

import numpy as np

from codegen import numpy_module
from modelspec import Model, VAForgeError, load_model
from modelspec.devices.thermal.thermal_layers import MAX_LAYERS
from vaforge.thermal.laws import LawTable

NONLINEAR = 2
_LAYERED = re.compile(r"(\D+)([1-9]\d*)")


class Layer:
    """`resistance` and `tau` are those of the linear model: eqs. 6.1 and 6.2."""

    def __init__(self, module: ModuleType, values: Mapping[str, float], ambient: float) -> None:
        self.nominal_capacity = values["c1"]
        rest = dict.fromkeys(module.NODES, 0.0)
        linear = module.Device({**values, "mode": min(values["mode"], 1)}, ambient).linearise(rest)
        self.resistance = float(1 / linear.df["hot", "hot"])
        self.tau = float(self.resistance * linear.dq["hot", "hot"])
        if not 0 < self.tau < np.inf:
            raise VAForgeError("A layer's K·C is not a number above 0. Check the card.")
        self.laws = LawTable(module.Device(values, ambient), ambient + values["dtemp"])
        self.is_linear = values["mode"] < NONLINEAR or self.laws.are_constant(
            values["tmin"], values["tmax"]
        )


@lru_cache(maxsize=8)
def _one_layer(laws: tuple[tuple[str, Any], ...]) -> Model:
    return load_model("thermal_layers", layers=1, **dict(laws))


def _by_layer(model: Model, values: Mapping[str, float]) -> dict[int, dict[str, float]]:
    """Each given layer's values under the names of layer 1, with those that all share."""
    shared: dict[str, float] = {}
    layers: dict[int, dict[str, float]] = {}
    for name, value in values.items():
        found = _LAYERED.fullmatch(name)
        key = f"{found[1]}1" if found else name
        try:
            number = model.declaration.parameter(key).checked(value)
        except VAForgeError as error:
            raise VAForgeError(str(error).replace(key, name, 1)) from None
        (layers.setdefault(int(found[2]), {}) if found else shared)[key] = number
    count = max(layers, default=1)
    if count > MAX_LAYERS:
        raise VAForgeError(f"A card has at most {MAX_LAYERS} layers, not {count}.")
    for q, layer in layers.items():
        if layer.get("k1") != 0 and not (layer.get("k1") and layer.get("c1")):
            raise VAForgeError(
                f"Layer {q} of the card needs both k{q} and c{q} above 0. Give them, or set k{q}=0."
            )
    return {q: shared | layers[q] for q in sorted(layers)}


def _check_laws(layers: Mapping[int, dict[str, float]], laws: Mapping[str, Any]) -> None:
    """A card does not say which laws it is for, and another law's would pass for the default."""
    for q, layer in layers.items():
        for argument, letter in (("conductivity", "l"), ("capacity", "c")):
            if argument not in laws and (f"a{letter}1" in layer) != (f"b{letter}1" in layer):
                raise VAForgeError(
                    f"The card sets only one of a{letter}{q} and b{letter}{q}. Set both, or name "
                    f"the law that it is for, as in `--with {argument}=power`."
                )


def make_layers(
    values: Mapping[str, float], structure: Mapping[str, Any], ambient: float
) -> tuple[list[Layer], dict[str, float]]:
    """The layers from the junction outward, and the first one's complete values."""
    laws = {name: law for name, law in structure.items() if name != "layers"}
    if not all(isinstance(law, str) or callable(law) for law in laws.values()):
        raise VAForgeError("`conductivity` and `capacity` each take the name of a law.")
    model = _one_layer(tuple(sorted(laws.items())))
    given = _by_layer(model, values)
    present = {q: layer for q, layer in given.items() if layer["k1"]}
    if not present:
        raise VAForgeError("The card has no layer with a resistance. Give k1 and c1.")
    if structure.get("layers", MAX_LAYERS) not in range(max(present), MAX_LAYERS + 1):
        raise VAForgeError(f"The card has {max(present)} layers, not {structure['layers']!r}.")
    _check_laws(present, laws)
    complete = [model.declaration.values(None, each) for each in present.values()]
    return [Layer(numpy_module(model), each, ambient) for each in complete], complete[0]
