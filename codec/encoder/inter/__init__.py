"""Motion estimation: the searches for a frame's vectors, partitions and warps."""
