"""Block transforms and their quantisation, for key frames and for the DCT residual coder."""
