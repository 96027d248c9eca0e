"""Atoms: the dictionaries, the atoms' syntax and their synthesis."""
