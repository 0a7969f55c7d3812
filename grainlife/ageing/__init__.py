"""How a property changes in storage."""
