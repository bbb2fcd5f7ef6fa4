"""Numerics on checked, clean arrays. Nothing here knows of flags, units or the caller's types."""
