"""PowerFactory's DGS text export."""
