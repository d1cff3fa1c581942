"""Parameters, and what else a netlist or the simulator sets."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import mpmath
import sympy

from modelspec import names
from modelspec.constants import CELSIUS_ZERO, quantity
from modelspec.declaring.nodes import Nodes
from modelspec.errors import DeclarationError, caller
from modelspec.evaluation import formula, names_in
from modelspec.expressions import checked_condition
from modelspec.functions import BY_SYMPY
from modelspec.parameters import check_text, make_parameter
from modelspec.records import GMIN, MULTIPLIER, Parameter, Rule, Span, Value, given_flag, symbol
from modelspec.units import CELSIUS, dimension

_SIDES = {"minimum": "low", "above": "low", "maximum": "high", "below": "high"}


def _is_formula(value: object) -> bool:
    return isinstance(value, sympy.Expr) and not value.is_number


class Parameters(Nodes):
    def parameter(
        self,
        name: str,
        default: Value,
        unit: str | None = None,
        description: str = "",
        *,
        minimum: Value | None = None,
        maximum: Value | None = None,
        above: Value | None = None,
        below: Value | None = None,
        exclude: Sequence[float] = (),
        typical: Span | None = None,
        instance: bool = False,
        aliases: str | Sequence[str] = (),
        flips: bool = False,
    ) -> sympy.Symbol:
        """A real parameter. Its default and its bounds may be expressions in earlier ones.

        `typical` is where real devices lie: checks and fits search there. With `flips`, its sign
        goes with the polarity, as that of SPICE's threshold does.
        """
        bounds = {"minimum": minimum, "maximum": maximum, "above": above, "below": below}
        more = {"exclude": exclude, "typical": typical, "instance": instance}
        return self._declare(name, default, unit, description, bounds, aliases, flips, **more)

    def integer(
        self,
        name: str,
        default: int | sympy.Expr,
        description: str = "",
        *,
        minimum: int | sympy.Expr | None = None,
        maximum: int | sympy.Expr | None = None,
        exclude: Sequence[int] = (),
        instance: bool = False,
        aliases: str | Sequence[str] = (),
    ) -> sympy.Symbol:
        """A whole-number parameter, such as a count or a choice among laws."""
        bounds = {"minimum": minimum, "maximum": maximum}
        more = {"exclude": exclude, "integer": True, "instance": instance}
        return self._declare(name, default, "", description, bounds, aliases, False, **more)

    def switch(
        self, name: str, default: bool, description: str = "", *, instance: bool = False
    ) -> sympy.Basic:
        """A parameter that is 0 or 1. Returns the condition that it is on, for Piecewise."""
        return self.integer(name, default, description, minimum=0, maximum=1, instance=instance) > 0

    def given(self, parameter: sympy.Symbol) -> sympy.Basic:
        """The condition that a card or an instance sets this parameter."""
        name = self._parameter_of(parameter, "given").name
        self._asked.add(name)
        self._finished = None
        self._symbols.add(symbol(given_flag(name)))
        return symbol(given_flag(name)) > 0

    def si(self, parameter: sympy.Symbol) -> sympy.Expr:
        """A parameter in plain SI. Its own symbol holds the number as a card gives it."""
        unit = self._parameter_of(parameter, "si").unit
        if unit == CELSIUS:
            return parameter + quantity(CELSIUS_ZERO, "K")
        if not (decade := dimension(unit).decade):
            return parameter
        size = float(f"1e{decade}") if decade.denominator == 1 else 10 ** float(decade)
        return parameter * quantity(size, f"({dimension(unit).si})/({unit})")

    def warning(self, when: sympy.Basic, message: str) -> None:
        """Says this, once for each instance, if a condition on parameters holds."""
        self._add_rule(when, message, is_error=False)

    def error(self, when: sympy.Basic, message: str) -> None:
        """Stops with this message if a condition on parameters holds."""
        self._add_rule(when, message, is_error=True)

    @property
    def gmin(self) -> sympy.Symbol:
        """The simulator's minimum conductance, to put across junctions."""
        return GMIN

    @property
    def multiplier(self) -> sympy.Symbol:
        """The instance's `m`. Simulators scale currents, charges and noise by it themselves."""
        text = "Instances in parallel"
        return self._add_setting(make_parameter(MULTIPLIER, 1.0, "", text, above=0))

    def simulator_parameter(
        self, name: str, default: float, unit: str | None = None
    ) -> sympy.Symbol:
        """An option of the simulator, such as `scale`, or `default` where it has no such option."""
        if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z]\w{0,63}", name, re.ASCII):
            raise DeclarationError(f"{name!r} cannot name a simulator's option. Use plain letters.")
        if name == "gmin":
            return GMIN
        text = f"The simulator's option {name}"
        return self._add_setting(make_parameter(f"$simparam({name})", default, unit, text))

    def _add_rule(self, when: sympy.Basic, message: str, is_error: bool) -> None:
        owner = "an error" if is_error else "a warning"
        condition = checked_condition(when, self._symbols, owner)
        self._finished = None
        self._rules.append(Rule(condition, check_text(message, owner), is_error, caller()))

    def _parameter_of(self, parameter: object, word: str) -> Parameter:
        # A switch is the condition that its parameter is above 0.
        named = parameter.lhs if isinstance(parameter, sympy.StrictGreaterThan) else parameter
        if not isinstance(named, sympy.Symbol) or named.name not in self._parameters:
            raise DeclarationError(f"`{word}` needs a parameter of this model, not {parameter}.")
        return self._parameters[named.name]

    def _formula(self, value: Value, owner: str, is_instance: bool) -> sympy.Expr:
        """Verilog-A works a default or a bound out before anything else of the model."""
        expression = self._expression(value, owner)
        for used in sorted(each.name for each in expression.free_symbols & self._symbols):
            if used not in self._parameters:
                raise DeclarationError(
                    f"{owner} uses '{used}', which is no parameter. Use parameters alone, or "
                    "choose the value in a `let`, with `given`."
                )
            if self._parameters[used].instance and not is_instance:
                raise DeclarationError(
                    f"{owner} uses the instance parameter '{used}'. Give both `instance=True`."
                )
        for call in expression.atoms(sympy.Function):
            if not call.is_Piecewise and not (
                call.func in BY_SYMPY and BY_SYMPY[call.func].veriloga
            ):
                raise DeclarationError(
                    f"{owner} uses {call.func.__name__}, which is for equations alone. "
                    "Choose the value in a `let`, with `given`."
                )
        return expression

    def _declare(
        self,
        written: str,
        default: Value,
        unit: str | None,
        description: str,
        bounds: dict[str, Any],
        aliases: str | Sequence[str],
        flips: bool,
        **more: Any,
    ) -> sympy.Symbol:
        name, is_instance = names.check_parameter_name(written), bool(more["instance"])
        fields: dict[str, Any] = {"written": written * (written != name), "flips": bool(flips)}
        others = [aliases] if isinstance(aliases, str) else aliases
        fields["aliases"] = tuple(map(names.check_parameter_name, others))
        for word, side in _SIDES.items():
            if _is_formula(bounds.get(word)):
                fields[f"{side}_by"] = self._formula(
                    bounds[word], f"a bound of '{name}'", is_instance
                )
                fields[f"{side}_open"] = word in ("above", "below")
                bounds[word] = float("-inf" if side == "low" else "inf")
        if _is_formula(default):
            rule = fields["default_by"] = self._formula(
                default, f"the default of '{name}'", is_instance
            )
            usual = {
                n: mpmath.mpf(p.default) for n in names_in(rule) if (p := self._parameters.get(n))
            }
            default = float(formula(rule)(usual))
        parameter = replace(
            make_parameter(name, default, unit, description, **bounds, **more), **fields
        )
        if name == "tnom" and parameter.unit not in ("K", CELSIUS):
            raise DeclarationError(
                f"'{written}' needs the unit '°C', as in SPICE, or 'K'. "
                "`nominal_temperature()` declares SPICE's."
            )
        return self._add_parameter(parameter)
