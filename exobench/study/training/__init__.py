"""Fitting the models of predictors, and the bundled ones among them."""
