"""`bayes-latent`: one exact sampler for the factors and the graph. README.md has the model and its equations."""
