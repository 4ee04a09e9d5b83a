"""The Obuchowski-Rockette analysis of means over readers."""
