"""One module for each verb. Each joins the other packages to do one job for the user."""
