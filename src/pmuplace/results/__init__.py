"""The plain result of a study, the queries on it, and the saved file."""
