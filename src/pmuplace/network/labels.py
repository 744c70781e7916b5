"""How a user's word finds a bus: as its name, or as its label."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from numbers import Integral, Real

from pmuplace.base.wording import listed
from pmuplace.errors import InputError

Bus = str | int | float


def bus_name(bus: object) -> str:
    """The name that a string or number stands for: 7, 7.0 and "7" are one bus."""
    if isinstance(bus, Integral) or (isinstance(bus, Real) and float(bus).is_integer()):
        return str(int(bus))  # type: ignore[call-overload]
    return str(bus)


def folded(text: str) -> str:
    """`text` without its letter case and its spaces."""
    return "".join(text.casefold().split())


class LabelIndex:
    """Finds what bears a label, whatever the letter case and spacing."""

    def __init__(self, labels: Iterable[tuple[int, str]]) -> None:
        self._found: dict[str, list[tuple[int, str]]] = defaultdict(list)
        for position, label in labels:
            if label:
                self._found[folded(label)].append((position, label))

    def find(self, text: str) -> list[int]:
        """The positions that `text` fits. `Bus 1 2` is not `Bus 12` where both are labels."""
        loose = self._found.get(folded(text), [])
        words = text.casefold().split()
        close = [entry for entry in loose if entry[1].casefold().split() == words]
        return sorted({position for position, _ in close or loose})

    def only(self, text: str, names: Sequence[str]) -> int | None:
        """The one position that `text` fits, if any. Several are an error that lists them."""
        found = self.find(text)
        if len(found) > 1:
            raise InputError(
                f"the label {text!r} fits buses {listed([names[at] for at in found], 30)}. "
                "Name the one that you mean."
            )
        return found[0] if found else None
