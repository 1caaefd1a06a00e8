"""E, Var and their kin: each offers an exact form, a value, a check and a derivation."""
