"""OpenDSS models, through OpenDSSDirect.py.

The engine never sees the user's files. `script` follows them, and `session` hands the engine only
the commands and properties that build the model, with `controls` to work its switches. `elements`
reads what it built, and `circuit` translates that.
"""
