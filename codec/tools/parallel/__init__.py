"""Encoding a long video in parallel: segments that start at key frames, joined into one stream."""
