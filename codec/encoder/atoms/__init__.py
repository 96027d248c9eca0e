"""Matching pursuit: the searches for atoms, each paper's under the paper's name."""
