"""The facts, written from the originals' pages and declarations, never read from our code."""
