"""Linking unchanged drivers.

`interface` generates Fortran routines from the Python signatures and types, and `library` compiles
them with the bridge of native/link. When the program runs, the bridge starts Python, finds a
handler for each routine (`runtime`, `calls`) and passes it views of the arguments (`protocol`).
`cxmlcompat._tools.link` does the same for the skyline routines, and `c` and `elemental` for C and
C++. `prefix` installs them all as one library.
"""
