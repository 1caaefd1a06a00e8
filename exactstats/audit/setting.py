"""The scope and assumptions in which a claim is read."""

from collections.abc import Collection, Mapping, Sequence

from exactstats.reading.claims import Claim
from exactstats.reading.echo import echo
from exactstats.reading.meaning import Scope
from exactstats.reading.syntax import Node
from exactstats.symbolic.build import symbols_of
from exactstats.symbolic.defined import Expr
from exactstats.symbolic.facts import Facts, conditions_from


def _conjuncts(tree: Node) -> list[Node]:
    return [each for arg in tree.args for each in _conjuncts(arg)] if tree.kind == "and" else [tree]


def _as_definition(tree: Node, taken: Collection[str]) -> tuple[str, str] | None:
    """An assumption such as n = 2m + 1 defines its left side."""
    if tree.kind == "compare" and tree.text == "==" and tree.args[0].kind == "name":
        name, right = tree.args[0].text, tree.args[1]
        if name not in taken and all(node.text != name for node in right.walk()):
            return name, echo(right)
    return None


def scope_and_facts(
    claim: Claim,
    variables: Collection[str] = (),
    more: Sequence[Node] = (),
    definitions: Mapping[str, str] | None = None,
) -> tuple[Scope, Facts]:
    """`more` are further assumptions, and `definitions` further or other notation."""
    given = {**claim.definitions, **(definitions or {})}
    given = {name: text for name, text in given.items() if name not in variables}
    with claim.reading("notation"):
        bare = Scope.of(None, given, variables)
        for signature, text in bare.definitions.values():
            bare.parse_definition(signature, text)
    with claim.reading("assume"):
        trees = [*(each for text in claim.assume for each in _conjuncts(bare.parse(text))), *more]
    conditions = []
    for tree in trees:
        if defined := _as_definition(tree, {*bare.definitions, *variables, *given}):
            given[defined[0]] = defined[1]
        else:
            conditions.append(tree)
    with claim.reading("sample"):
        scope = Scope.of(claim.sample, given, variables)
        if claim.sample is not None:
            scope.sample()
    with claim.reading("assume"):
        found = [
            c
            for tree in conditions
            for c in conditions_from(
                scope.truth(tree), f"the assumption {echo(tree)} does not hold"
            )
        ]
    return scope, Facts(tuple(found))


def about(facts: Facts, expr: Expr) -> Facts:
    """The assumptions that bear on an expression's symbols, directly or through one another."""
    reached, kept = set(symbols_of(expr)), []
    for _ in facts.conditions:
        kept = [
            c for c in facts.conditions if not symbols_of(c.expr) or symbols_of(c.expr) & reached
        ]
        reached.update(*(symbols_of(c.expr) for c in kept))
    return Facts(tuple(kept))
