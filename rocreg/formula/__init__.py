"""From R's formula syntax and a table to design matrices. Nothing here knows of ROC curves."""
