"""The posterior of any likelihood: its prior, its integral, and the marginal of one quantity."""
