"""The experience since the last filing against what that filing expected, with bands that tell noise from a signal."""
