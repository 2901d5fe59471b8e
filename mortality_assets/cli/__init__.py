"""The ``mortality`` command."""
