"""The learned filter that cleans each picture before it is shown or referred to."""
