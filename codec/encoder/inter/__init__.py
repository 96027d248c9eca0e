"""Motion estimation: the searches for a frame's vectors, partitions, warps and lighting."""
