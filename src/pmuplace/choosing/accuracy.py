"""How well the PMUs measure."""

from dataclasses import dataclass
from decimal import Decimal
from numbers import Real

from pmuplace.errors import InputError

DEFAULT_ACCURACY = 0.001


@dataclass(frozen=True, kw_only=True)
class Variance:
    """A criterion: the least mean variance of the weighted-least-squares state estimate.

    `voltage` and `current` are the root mean square of a phasor's complex error, in per unit.
    """

    voltage: float = DEFAULT_ACCURACY
    current: float = DEFAULT_ACCURACY

    def __post_init__(self) -> None:
        for name, value in list(vars(self).items()):
            if not isinstance(value, Real | Decimal) or not 1e-12 <= float(value) <= 1e12:
                raise InputError(
                    f"the {name} accuracy is a number from 1e-12 to 1e12, not {value!r}."
                )
            object.__setattr__(self, name, float(value))
