"""A measure of your own needs a value and a gradient. It can then be optimised and attributed."""

import tailfolio as tf


class MeanPlusDownside(tf.RiskMeasure):
    properties = tf.Properties(monotone=True, cash_additive=True, degree=1)

    def risk(self, losses, probabilities):
        mean = probabilities @ losses
        return mean + probabilities @ (losses - mean).clip(min=0)

    def gradient(self, losses, probabilities):
        worse = losses > probabilities @ losses
        return probabilities * (1 + worse - probabilities @ worse)


problem = tf.Problem(tf.sample_market()).minimize(MeanPlusDownside()).subject_to(tf.Bounds(0, 0.3))
allocation = tf.solve(problem)
print(allocation, allocation.attribution(), sep="\n\n")
