"""Test plans, which `jweibull.plan` makes public."""
