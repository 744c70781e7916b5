"""MATPOWER cases: `.m` text, `.mat` files, and the dictionaries of PYPOWER.

A case file is a MATLAB program, and nothing runs it. `syntax` and `statements` parse it, and `flow`
works out the values of its variables, each of which is either known or marked unknown.
`case_file` refuses the file if the grid rests on an unknown, and `case` translates the matrices.
"""

from pmuplace.readers.matpower.case import grid_from_case
from pmuplace.readers.matpower.case_file import read_matpower

__all__ = ["grid_from_case", "read_matpower"]
