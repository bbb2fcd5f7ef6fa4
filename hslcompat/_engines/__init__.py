"""Numerics on clean 0-based arrays. Nothing here knows of flags, units or the caller's types."""
