"""Inter prediction: overlapped motion compensation (OBMC), the flow and warps."""
