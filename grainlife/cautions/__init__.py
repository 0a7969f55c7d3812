"""Warnings: where an input is doubtful or a method is stretched."""
