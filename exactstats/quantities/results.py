"""What evaluating a quantity yields. Computed numbers are decimal strings, every digit right."""

from dataclasses import dataclass

from exactstats.symbolic.defined import Expr


@dataclass(frozen=True)
class Check:
    """A value by direct integration, and how many of its digits agree with the value proper."""

    value: str
    digits: int


@dataclass(frozen=True)
class Enclosure:
    """Proven bounds."""

    lower: str
    upper: str


@dataclass(frozen=True)
class Result:
    """All that `eval` reports on one quantity.

    `exact` is None without a closed form. `value` is None while symbols remain, or when the
    quantity does not exist. `notes` say why something is missing.
    """

    quantity: Expr
    sample: str | None
    digits: int
    exists: bool = True
    exact: Expr | None = None
    value: str | None = None
    route: str | None = None
    conditions: tuple[Expr, ...] = ()
    notes: tuple[str, ...] = ()
    check: Check | None = None
    enclosure: Enclosure | None = None


@dataclass(frozen=True)
class Row:
    """A quantity at one point of a grid. Where it does not exist, `value` and `double` are None.

    `at` maps each grid symbol to its value in the plain language, such as "1/2" or "trimmed(2)".
    """

    at: dict[str, str]
    value: str | None
    double: float | None
    route: str | None
    enclosure: Enclosure | None = None
    note: str = ""


@dataclass(frozen=True)
class Table:
    """A quantity over a grid, the last symbol varying fastest. `fixed` holds the values set."""

    quantity: Expr
    sample: str | None
    digits: int
    symbols: tuple[str, ...]
    rows: tuple[Row, ...]
    fixed: dict[str, str]
    binary64_inputs: bool = False
