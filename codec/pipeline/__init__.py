"""What is settled about a frame, and how it is predicted: order, references, tools, motion."""
