"""From columns with roles to observations."""
