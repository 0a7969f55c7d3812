"""Parametric motors and their meshing."""
