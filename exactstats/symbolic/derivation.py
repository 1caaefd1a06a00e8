"""A finished derivation, as users receive it."""

from dataclasses import dataclass

from exactstats.symbolic.defined import Expr
from exactstats.symbolic.steps import Chain


@dataclass(frozen=True)
class Derivation:
    """The steps from the definition of `subject` to `result`, valid where `conditions` hold.

    `setting` names the sample in the plain language. The last chain ends in the result.
    """

    subject: Expr
    setting: str
    chains: tuple[Chain, ...]
    result: Expr
    conditions: tuple[Expr, ...] = ()
