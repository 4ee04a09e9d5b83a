"""The steps from a call's arguments to its fitted curves."""
