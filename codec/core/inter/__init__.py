"""Inter prediction: overlapped motion compensation (OBMC), the flow, warps and lighting."""
