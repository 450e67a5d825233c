"""The bundled finite-element solver: strength reduction by limit analysis."""
