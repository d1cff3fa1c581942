"""The library's models that can be fitted to a data sheet."""

from __future__ import annotations

from collections.abc import Callable

from modelspec.devices.pin._recipe import pin_recipe
from modelspec.devices.thermal._schottky_recipe import schottky_recipe
from modelspec.recipe import Part, Recipe

RECIPES: dict[str, Callable[[Part], Recipe]] = {
    "pin_diode": pin_recipe,
    "pin_diode_thermal": pin_recipe,
    "sic_schottky": schottky_recipe,
}
# Of the values from `card_from_datasheet`, those that carry the rating and the recovery.
BEYOND_DC = {"pin_diode": ("wb", "tau")}
