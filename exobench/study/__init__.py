"""Work on recorded data: scoring, tuning and training predictors, the papers, and plant fits."""
