"""Object coding: a shape, and only the picture inside it."""
