"""Life from strain and aged elongation."""
