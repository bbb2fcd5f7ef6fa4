"""Comparing two recordings, naming the slips of a port, and replaying a recording."""
