"""A likelihood that the user writes: `jw.model`."""
