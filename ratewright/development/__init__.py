"""Loss development: triangles, factors, tails, ultimates, and how far those can move."""
