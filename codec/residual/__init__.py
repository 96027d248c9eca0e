"""The coders of what motion compensation leaves."""
