"""Read and validate the study file, and word its errors."""
