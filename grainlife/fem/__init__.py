"""The finite-element model and its response in time."""
