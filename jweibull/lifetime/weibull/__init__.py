"""What the Weibull and its kin offer beyond any law: closed forms, exact intervals, methods."""
