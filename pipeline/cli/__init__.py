"""The ``ninocast`` command."""
