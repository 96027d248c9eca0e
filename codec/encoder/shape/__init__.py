"""The encoder's side of object coding."""
