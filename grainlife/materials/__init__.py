"""Linear thermo-viscoelastic materials."""
