"""The kinds of truth other than two known classes. Each splits or weights a study's curves."""
