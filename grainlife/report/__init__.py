"""Results as text, tables, fields and pictures."""
