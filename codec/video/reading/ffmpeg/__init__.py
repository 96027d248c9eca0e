"""What FFmpeg reads for us, through PyAV. Start at `containers`."""
