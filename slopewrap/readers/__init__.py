"""Other people's files as plain data: model files, site data and tables, and surveys."""
