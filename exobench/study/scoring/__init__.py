"""Playing recordings to predictors, and scoring their forecasts."""
