"""Benchmarks and the papers' studies. Run each as `python -m experiments.NAME`."""
