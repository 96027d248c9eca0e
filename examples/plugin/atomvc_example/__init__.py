"""One plug-in of each kind, in plain numpy. docs/extending.md in atomvc is the guide."""
