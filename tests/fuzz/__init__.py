"""Seeded fuzzing of atomvc's own parsers: `make fuzz`."""
