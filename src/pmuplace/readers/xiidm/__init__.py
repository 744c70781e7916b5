"""PowSyBl networks: XIIDM of every schema version, and JIIDM, which is the same in JSON."""

from pmuplace.readers.xiidm.network import read_xiidm

__all__ = ["read_xiidm"]
