"""Every minimum-weight cover of a covering model. The engine knows rows and columns, not buses."""
