"""What it takes to observe a network: a study as a covering model."""
