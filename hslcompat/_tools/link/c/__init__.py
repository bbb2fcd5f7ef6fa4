"""What the interfaces for C share, and HSL_MI28's."""
