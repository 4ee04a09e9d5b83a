"""Multi-reader, multi-case studies: the Obuchowski-Rockette analysis and the Swets-Pickett standard error."""
