"""The covering model that a study becomes, and the family of covers that answers it."""
