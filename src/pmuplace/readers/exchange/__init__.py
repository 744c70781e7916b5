"""The exchange formats that powerio parses: IEEE CDF, UCTE, XIIDM and CGMES."""
