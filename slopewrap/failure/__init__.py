"""How a slope fails: its sliding mass, the bank of mechanisms, and the search for modes."""
