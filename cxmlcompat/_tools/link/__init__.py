"""The skyline routines for unchanged Fortran drivers, on the bridge of `hslcompat._tools.link`."""
