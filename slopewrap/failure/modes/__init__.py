"""The ways in which a slope can fail: the search for them, and what sampling needs of them."""
