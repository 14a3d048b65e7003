"""Values that every other layer shares. Each is checked once, when it is made."""
