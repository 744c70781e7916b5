"""PowSyBl networks: XIIDM of every schema version, and JIIDM, which is the same in JSON."""

from pmuplace.readers.xiidm.document import is_xiidm
from pmuplace.readers.xiidm.network import read_xiidm

__all__ = ["is_xiidm", "read_xiidm"]
