"""Overlapped motion compensation, and the search for it."""
