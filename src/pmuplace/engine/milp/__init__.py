"""Components too wide to eliminate: their optimum and their backbone, by branch and cut."""
