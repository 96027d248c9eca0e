"""Rate-distortion curves of atomvc and other encoders."""
