"""Example cases, installed with the package as grainlife.cases."""
