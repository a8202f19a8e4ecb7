"""Takes catastrophes and large losses out of the experience, and provides for them (Daley 2007)."""
