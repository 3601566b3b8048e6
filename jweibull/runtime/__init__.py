"""Compiling, padding, blocks, threads, devices, and the rewriting of traced programs."""
