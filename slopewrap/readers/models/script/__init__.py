"""Run an OpenSees script to learn its model, without changing the user's files."""
