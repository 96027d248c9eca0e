"""What a stream holds, as figures and as pictures."""
