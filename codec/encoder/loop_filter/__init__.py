"""The encoder's say in the loop filter."""
