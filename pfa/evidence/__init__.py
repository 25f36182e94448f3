"""Marginal likelihoods by power posteriors, and the posterior of the number of factors."""
