"""Many samples of lifetimes at once."""
