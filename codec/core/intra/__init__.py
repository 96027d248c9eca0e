"""Key frames: spatial prediction and trained transforms."""
