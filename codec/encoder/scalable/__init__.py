"""The encoder's side of scalable streams."""
