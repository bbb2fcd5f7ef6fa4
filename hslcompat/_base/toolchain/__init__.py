"""What goes into a native build from outside, and the Python modules that f2py builds with it."""
