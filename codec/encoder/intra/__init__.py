"""The searches for key frames and for patches."""
