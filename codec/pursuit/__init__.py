"""Matching pursuit: dictionaries, atom synthesis and the searches for atoms."""
