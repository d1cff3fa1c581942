"""The library: a folder per family, in which each public module holds the model of its name."""

from modelspec.library import families
from modelspec.moved import forward

_PIN_PARTS = ("base", "datasheet", "device", "junction", "mesh", "parameters")

forward(
    __name__,
    {name: f"{family}.{name}" for name, family in families().items()}
    | {f"_pin_{part}": f"pin._{part}" for part in _PIN_PARTS}
    | {name: f"thermal.{name}" for name in ("_continued_law", "_material_laws")}
    | {"_rbf_training": "rtd._rbf_training"},
)
