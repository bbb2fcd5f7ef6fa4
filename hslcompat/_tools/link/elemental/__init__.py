"""Elemental's LSE for C and C++ programs.

`table` lists the functions of El.h by their `parameters`. `interface` generates the headers and the
C source from it, and `calls` serves a program with it. The program holds `handles` of Python's
containers, on the grids of its `world`, and passes `controls` as structs.
"""
