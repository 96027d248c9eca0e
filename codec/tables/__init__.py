"""Trained tables."""
