"""Scalable streams: a base layer, and for each frame an enhancement that may be cut anywhere."""
