"""Letting Python's signal handlers run during long calls, and keeping them out of fragile ones."""
