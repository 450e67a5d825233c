"""From a standard normal vector to soil values at points."""
