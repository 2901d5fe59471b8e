"""Exposure and raw rates."""
