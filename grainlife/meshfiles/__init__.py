"""Readers of users' mesh and CAD files."""
