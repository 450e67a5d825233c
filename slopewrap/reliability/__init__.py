"""Methods, surrogates and statistics. They see vectors and outcomes, and never a soil or a mesh."""
