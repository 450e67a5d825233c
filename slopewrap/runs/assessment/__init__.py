"""From Pf to a decision: fragility, annual risk, a verdict and a design."""
