"""XIIDM and CGMES."""

from pmuplace.readers.cgmes import is_cim, profile_files, read_cgmes
from pmuplace.readers.xiidm import is_xiidm, read_xiidm

__all__ = ["is_cim", "is_xiidm", "profile_files", "read_cgmes", "read_xiidm"]
