"""Each reader translates one format into a `Grid`. None applies a topology rule."""
