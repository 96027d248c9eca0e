"""The stream's syntax: container, arithmetic coder, probability models and symbols."""
