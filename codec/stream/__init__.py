"""Frames as a stream holds them: their parts put together, and the state that they share."""
