"""The encoder's choices for one frame: each tool's search, run in the order of the pipeline."""
