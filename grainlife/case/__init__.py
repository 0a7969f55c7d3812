"""The case file: its schema, its checks and its loader."""
