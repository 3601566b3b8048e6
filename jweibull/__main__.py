"""`python -m jweibull`."""

from jweibull.cli.main import main

main(prog_name="jweibull")
