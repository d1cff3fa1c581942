"""Named values: intermediates, outputs, temperatures and limited voltages."""

from __future__ import annotations

from collections.abc import Sequence

import sympy

from modelspec import names
from modelspec.constants import BOLTZMANN, CELSIUS_ZERO, ELEMENTARY_CHARGE, quantity
from modelspec.declaring.parameters import Parameters
from modelspec.errors import DeclarationError, caller
from modelspec.nominal import TEXT
from modelspec.parameters import check_text
from modelspec.records import (
    AMBIENT,
    Multiplicity,
    Node,
    Slope,
    Value,
    symbol,
)
from modelspec.units import CELSIUS, check_multiplicity, check_unit

_LEAST_SATURATION = quantity(1e-100, "A")


class Intermediates(Parameters):
    def let(
        self, name: str, expression: Value, unit: str | None = None, description: str = ""
    ) -> sympy.Symbol:
        """A named intermediate. It keeps its name in the generated code."""
        return self._define(names.check_local_name(name, "a value"), expression, unit, description)

    def output(
        self,
        name: str,
        expression: Value,
        unit: str | None = None,
        description: str = "",
        *,
        multiplicity: Multiplicity | None = None,
    ) -> sympy.Symbol:
        """A named intermediate that simulators also report at the operating point.

        `multiplicity` says how it scales with instances in parallel, if its unit does not.
        """
        name = names.folded(name, "an output")
        unit = None if unit is None else check_unit(unit, name)
        scaling = check_multiplicity(multiplicity, unit, name)
        return self._define(name, expression, unit, description, output=True, multiplicity=scaling)

    def step_bound(self, name: str, seconds: Value, description: str = "") -> sympy.Symbol:
        """An output that simulators take as the longest next time step, through `$bound_step`.

        It is for an event that the model sees coming, and has to be above 0 at every bias.
        """
        name = names.folded(name, "an output")
        return self._define(name, seconds, "s", description, output=True, bounds_step=True)

    def slope(
        self,
        name: str,
        of: sympy.Symbol,
        by: Node,
        unit: str | None = None,
        description: str = "",
        *,
        multiplicity: Multiplicity | None = None,
    ) -> None:
        """An output that is an intermediate's derivative by a node's potential, such as gm."""
        self._reserve(name := names.folded(name, "an output"))
        if getattr(of, "name", None) not in self._definitions:
            raise DeclarationError(f"'{name}' needs a value from `let` or `output`, not {of}.")
        by = (
            self._probes[by].positive if isinstance(by, sympy.Symbol) and by in self._probes else by
        )
        self._check_ends(by, None, getattr(by, "kind", "electrical"))
        unit = None if unit is None else check_unit(unit, name)
        description = check_text(description, name)
        scaling = check_multiplicity(multiplicity, unit, name)
        self._slopes[name] = Slope(name, of.name, by, unit, description, caller(), scaling)

    def limited(
        self,
        name: str,
        voltage: sympy.Symbol,
        *,
        vt: Value,
        saturation: Value | None = None,
        critical: Value | None = None,
    ) -> sympy.Symbol:
        """A junction's voltage, with SPICE's limit on each Newton step. Solutions are unchanged.

        `voltage` comes from `voltage`, perhaps times a ±1 parameter, or is an unknown of scale 1.
        `vt` is the voltage per e-fold. Give the junction's `saturation` current, or the
        `critical` voltage itself.
        """
        voltage = self._oriented(voltage)
        if voltage in self._unknowns:
            probe = self._probe(self._unknowns[voltage], None, "unknown")
            if self._definitions[voltage.name].expression == quantity(1, "V") * probe:
                voltage = probe
        if not self._is_limitable(voltage):
            raise DeclarationError(
                f"'{name}' cannot limit {voltage}. Give what `voltage` returned, that times a "
                "parameter that is +1 or -1, or an unknown of scale 1 V."
            )
        if (saturation is None) == (critical is None):
            raise DeclarationError(f"'{name}' needs one of `saturation` and `critical`.")
        slope = self._expression(vt, f"'{name}'")
        if saturation is not None:
            # A card may switch the junction off, and simulators start at the critical voltage.
            current = sympy.Max(self._expression(saturation, f"'{name}'"), _LEAST_SATURATION)
            knee = sympy.sqrt(2) * current * quantity(1, "Ohm")
            critical = slope * sympy.log(1 + slope / knee)
        limit = slope, self._expression(critical, f"'{name}'")
        names.check_local_name(name, "a value")
        return self._define(name, voltage, "V", "Junction voltage", limit=limit)

    @property
    def temperature(self) -> sympy.Symbol:
        """The device's temperature in K: the simulator's, plus the instance parameter `dtemp`."""
        if "tdev" not in self._definitions:
            offset = self._shared_parameter("dtemp")
            self.let("tdev", AMBIENT + offset, "K", "Device temperature")
        return symbol("tdev")

    @property
    def tnom(self) -> sympy.Symbol:
        """The temperature at which the card was measured, in K.

        Unless the model has SPICE's `tnom` in °C already, this declares one in kelvin.
        """
        tnom = self._shared_parameter("tnom")
        if self._parameters["tnom"].unit != CELSIUS:
            return tnom
        if "tnom_k" not in self._definitions:
            self.let("tnom_k", self.si(tnom), "K", "Nominal temperature")
        return symbol("tnom_k")

    def offer_tref(self) -> None:
        """Beside a `tnom` in kelvin, cards may give `tref` in °C, which overrides it."""
        self._offers_tref, self._finished = True, None

    def nominal_temperature(self, *, aliases: str | Sequence[str] = ()) -> sympy.Symbol:
        """Declares SPICE's `tnom`, in °C, and gives it in K. A card that lacks it takes the
        simulator's option of that name."""
        tnom = self.parameter("tnom", 27.0, CELSIUS, TEXT, above=-CELSIUS_ZERO, aliases=aliases)
        usual = self.simulator_parameter("tnom", 27.0, CELSIUS)
        chosen = sympy.Piecewise((tnom, self.given(tnom)), (usual, True))
        return self.let("tnom_k", chosen + quantity(CELSIUS_ZERO, "K"), "K", "Nominal temperature")

    @property
    def vt(self) -> sympy.Symbol:
        """The thermal voltage at the device's temperature."""
        if "phit" not in self._definitions:
            value = BOLTZMANN * self.temperature / ELEMENTARY_CHARGE
            self.let("phit", value, "V", "Thermal voltage")
        return symbol("phit")
