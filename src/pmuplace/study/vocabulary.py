"""What a word may name in a study's networks, before the kind of its sites is known."""

from collections.abc import Sequence
from functools import cached_property

from pmuplace.network import Network
from pmuplace.readers.tabular.headers import ROLES, folded
from pmuplace.study.naming import could_name_sites
from pmuplace.study.neighbours import Neighbours
from pmuplace.study.states import Match, matched


class Vocabulary:
    """The names of a main network and its other states."""

    def __init__(self, network: Network, states: Sequence[Network] = ()) -> None:
        self.network, self.states = network, states

    def is_bus(self, text: str) -> bool:
        """Whether `text` is the name or label of a bus in some state."""
        return text in self.network or any(text in state for state in self.states)

    def has(self, text: str) -> bool:
        """Whether `text` is a bus, a selector, a wiring or a substation.

        Buses labelled `Site 1` and `Site 2` give their substation the label `Site`. That must not
        make an item of a table's header.
        """
        if self.is_bus(text):
            return True
        substation = self.network.substation_named(text) if _is_title(text) else None
        is_title = substation is not None and folded(substation) != folded(text)
        return not is_title and could_name_sites(self.network, text)

    def are_joined(self, near: str, far: str) -> bool:
        """Whether a circuit joins two buses in some state."""
        return any(
            network.first_circuits(network.indices([near]), network.indices([far]))[0] >= 0
            for network in (self.network, *self.states)
            if near in network and far in network
        )

    @cached_property
    def neighbours(self) -> Neighbours:
        others = (matched(self.network, state) for state in self.states)
        return Neighbours([Match.itself(self.network), *others])


def _is_title(text: str) -> bool:
    word = folded(text)
    return word == "pmu" or any(ROLES[role].fullmatch(word) for role in ("bus", "substation"))
