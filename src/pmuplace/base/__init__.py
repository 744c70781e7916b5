"""What every layer uses: array types, words for people, and safe writing."""
