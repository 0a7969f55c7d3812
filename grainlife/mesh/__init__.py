"""Meshes of curved quadratic cells."""
