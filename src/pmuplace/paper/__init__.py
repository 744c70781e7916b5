"""The methods of Chen et al., Energies 12(8):1552, 2019: hybrid, and exhaustive search."""
