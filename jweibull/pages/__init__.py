"""One page to hand on, as `--report` writes it."""
