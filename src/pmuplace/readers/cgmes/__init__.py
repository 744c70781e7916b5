"""CIM in RDF/XML: CGMES 2.4.15 and 3, and distribution models."""

from pmuplace.readers.cgmes.equipment import read_cgmes
from pmuplace.readers.cgmes.profiles import profile_files

__all__ = ["profile_files", "read_cgmes"]
