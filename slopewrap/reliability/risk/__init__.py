"""The sliding mass, and every statistic as a weighted sum."""
