"""The two skyline kernels, and the choice between them."""
