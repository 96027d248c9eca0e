"""Quantising transform coefficients by rate and distortion."""
