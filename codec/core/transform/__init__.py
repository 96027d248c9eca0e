"""Block transforms, for key frames and for the DCT residual coder."""
