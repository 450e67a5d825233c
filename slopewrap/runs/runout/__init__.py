"""How far a slide moves, and its consequence."""
