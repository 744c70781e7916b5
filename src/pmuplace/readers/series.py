"""Lines that a file gives in parts."""

from pmuplace.readers.grid import Section, tee_section


def in_series(first: Section, second: Section) -> Section:
    """The one section that is equal to two, neither with a tap, end to end."""
    inner = tee_section(first.impedance, first.shunt_to + second.shunt_from, second.impedance)
    return Section(
        inner.impedance, first.shunt_from + inner.shunt_from, second.shunt_to + inner.shunt_to
    )
