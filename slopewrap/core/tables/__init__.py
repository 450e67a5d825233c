"""What every table of a study is made of: strict types, distributions, and the wording of errors."""
