"""PSS/E power flow data: RAW text and RAWX.

powerio is not used here: it misreads versions 29 and 30, and refuses a whole file for one element
at an undefined bus. The tests compare the two on the files that both read.
"""
