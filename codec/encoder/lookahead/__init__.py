"""Look-ahead: the type, order and importance of the frames to come."""
