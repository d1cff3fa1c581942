"""The declaration language: a `Model` collects nodes, parameters and equations."""

from __future__ import annotations

import copy
import dataclasses
from collections.abc import Mapping
from typing import Any

from modelspec.completion import in_order_of_use
from modelspec.declaring.claims import Claiming
from modelspec.errors import DeclarationError, caller, suggestion
from modelspec.latex import equations_markdown
from modelspec.pitfalls import watch
from modelspec.placement import Placed, place
from modelspec.records import (
    Node,
    Value,
    given_flag,
    symbol,
)

LANGUAGE_VERSION = 1


class Model(Claiming):
    """One device. `language` is the version of this language that the declaration is written in."""

    def __init__(
        self, name: str, description: str = "", *, reference: str = "", language: int = 1
    ) -> None:
        if language not in range(1, LANGUAGE_VERSION + 1):
            raise DeclarationError(
                f"this release reads language version {LANGUAGE_VERSION}, not {language!r}. "
                "Upgrade VAForge."
            )
        super().__init__(name, description, reference)

    def place(
        self,
        inner: Model,
        prefix: str,
        terminals: Mapping[str, Node | None],
        *,
        card: str | None = None,
        parameters: Mapping[str, Value] | None = None,
        temperature: Value | None = None,
    ) -> Placed:
        """Put a copy of another model inside this one.

        `terminals` connects each of its terminals to a node here, or to ground with None. Its
        names gain `prefix_`, unless the prefix is empty. Its parameters become this model's, with
        defaults from `card`, except those that `parameters` binds to an expression.
        `temperature` replaces its device temperature.
        """
        return place(self, inner, prefix, terminals, card, parameters or {}, temperature)

    def derive(self, name: str, description: str | None = None) -> Model:
        """A copy under a new name, to extend or to `replace` equations in."""
        derived = Model(name, description or self.description, reference=self.reference)
        own = {"name", "description", "_origin", "_finished"}
        vars(derived).update({k: copy.copy(v) for k, v in vars(self).items() if k not in own})
        return derived

    def replace(self, name: str, expression: Value) -> None:
        """Give a named intermediate a new equation. All that uses it follows."""
        name = name if name in self._definitions else str(name).lower()
        if name not in self._definitions:
            hint = suggestion(name, self._definitions)
            raise DeclarationError(f"{self.name} has no equation '{name}'. {hint}")
        for each in self._derivations.values():
            if each.by is None and name in self._needed_by(each.of):
                raise DeclarationError(
                    f"'{each.name}' is a derivative of '{name}' in a placed model, and would not "
                    "follow. Replace the equation before you place that model."
                )
        changed = dataclasses.replace(
            self._definitions[name],
            expression=self._expression(expression, f"'{name}'"),
            origin=caller(),
            limit=None,
            slope_by=None,
        )
        self._definitions = in_order_of_use(self._definitions | {name: changed})
        self._solved.pop(name, None)
        self._derive_again(name)
        self._finished = None

    def remove(self, *parameter_names: str) -> None:
        """Drop parameters that no equation uses any more, from the cards too."""
        declared = self._as_declared()
        formulas = [each for parameter in self._parameters.values() for each in parameter.formulas]
        expressions = [*formulas, *(each for _, each, _ in declared.expressions())]
        used = {each.name for expression in expressions for each in expression.free_symbols}
        used |= {name for name in self._asked if given_flag(name) in used}
        for name in (str(each).lower() for each in parameter_names):
            if name not in self._parameters or name in used or name == self._claims.polarity:
                raise DeclarationError(
                    f"'{name}' is in use or no parameter, so it cannot be removed."
                )
            for alias in self._parameters.pop(name).aliases:
                del self._aliases[alias]
            self._asked.discard(name)
            self._symbols -= {symbol(name), symbol(given_flag(name))}
        for key, card in self._cards.items():
            kept = {k: v for k, v in card.values.items() if k in self._parameters}
            self._cards[key] = dataclasses.replace(card, values=kept)
        self._finished = None

    def __getitem__(self, name: str) -> Any:
        """The symbol of a parameter or an intermediate, or the node, of that name."""
        watch(self)
        for key in (name, str(name).lower()):
            if key in self._nodes:
                return self._nodes[key]
            if key in self._parameters or key in self._definitions or key in self._aliases:
                return symbol(self._aliases[key].name if key in self._aliases else key)
        hint = suggestion(name, [*self._nodes, *self._parameters, *self._definitions])
        raise DeclarationError(f"{self.name} declares no '{name}'. {hint}")

    def __repr__(self) -> str:
        return f"<Model {self.name}>"

    def _repr_markdown_(self) -> str:
        return equations_markdown(self.declaration)
