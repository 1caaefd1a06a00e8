"""An mpmath number that prints the digits it was computed to."""

from typing import Any

import mpmath
from mpmath import libmp

from exactstats.numerics.interval import Raw


class Digits(mpmath.mpf):
    """An `mpf` that holds and shows its own digits, whatever `mp.dps` is.

    Arithmetic on it gives plain `mpf`s, at the caller's precision.
    """

    _mpf_: Raw
    digits: int

    @classmethod
    def of(cls, raw: Raw, digits: int) -> "Digits":
        """From mpmath's tuple, without rounding it."""
        number: Digits = cls(0)
        number._mpf_, number.digits = raw, digits
        return number

    def __str__(self) -> str:
        return str(libmp.to_str(self._mpf_, self.digits))

    def __repr__(self) -> str:
        return f"mpf('{self}')"

    def __reduce__(self) -> tuple[Any, ...]:
        return Digits.of, (self._mpf_, self.digits)
