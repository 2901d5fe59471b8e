"""The derivation as one self-contained HTML page."""
