"""A matching-pursuit video codec for very low bit rates."""
