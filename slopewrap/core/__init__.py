"""What every package uses: errors, warnings, units, strict tables, and compiling."""
