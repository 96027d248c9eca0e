"""Making the trained tables from a folder of video."""
