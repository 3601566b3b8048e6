"""Benchmarks and studies behind the figures in docs/. Run each as `python -m bench.NAME`."""
