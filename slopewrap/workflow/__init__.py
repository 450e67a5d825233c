"""The verbs: each joins the other packages to do one job for the user."""
