"""OpenDSS models, through OpenDSSDirect.py.

The engine never sees the user's files. `script` follows them, `session` hands the engine only
the commands and properties that build the model, and `circuit` translates what it built.
"""
