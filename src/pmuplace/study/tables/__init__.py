"""The small tables that go with a study. `reader.py` opens them all; the rest give them meaning."""
