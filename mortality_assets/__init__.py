"""Derive mortality tables from insured experience and population statistics."""
