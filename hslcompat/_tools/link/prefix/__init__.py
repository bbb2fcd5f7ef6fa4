"""Installing the library under a prefix, where ordinary build systems find it."""
