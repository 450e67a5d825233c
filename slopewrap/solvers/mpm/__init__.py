"""Run-out in plane strain, by the material point method."""
