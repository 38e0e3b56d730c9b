"""The jobs besides clusters: g(r), coordination, local order and critical cutoffs."""
