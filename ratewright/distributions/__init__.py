"""One family of claim counts, claim sizes and layers, for the simulator and for the methods on a grid alike."""
