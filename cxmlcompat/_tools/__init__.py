"""The `cxmlcompat` command, and the skyline routines' part of the link library."""
