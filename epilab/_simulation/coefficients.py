"""Split rates into what depends on the states, and coefficients that do not.

In β (1 - u) S I / N, the coefficient is β (1 - u) / N. A solver works it out once, not every step.
"""

from functools import cache, lru_cache

import sympy as sp

from .codegen import Symbols


@lru_cache(maxsize=256)
def with_coefficients(
    rates: tuple[sp.Expr, ...], states: Symbols
) -> tuple[tuple[sp.Expr, ...], dict[sp.Expr, sp.Symbol]]:
    """The rates with a new symbol for each coefficient, and the symbol of each coefficient."""
    is_state, found = set(states).__contains__, dict[sp.Expr, sp.Symbol]()

    @cache
    def has_state(part: sp.Expr) -> bool:
        return is_state(part) or any(map(has_state, part.args))

    @cache
    def split(part: sp.Expr) -> sp.Expr:
        if part.is_number or is_state(part):
            return part
        number, rest = part.as_coeff_Mul()
        if number != 1:  # A flow's two ends then share one product.
            return number * split(rest)
        if not has_state(part):
            return found.setdefault(part, sp.Symbol(f"_coefficient{len(found)}"))
        if part.is_Add or part.is_Mul:
            steady = part.func(*(x for x in part.args if not has_state(x)))
            return part.func(split(steady), *map(split, filter(has_state, part.args)))
        return part.func(*map(split, part.args))

    return tuple(map(split, rates)), found
