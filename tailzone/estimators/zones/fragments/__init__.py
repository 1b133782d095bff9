"""The probability that any of many pieces does something, when they are independent given what they share.

A run draws the shared inputs once, and then a few pieces. Those few estimate each class's probability in that run, from
which the probability for all its pieces follows. So the cost does not grow with the number of pieces.
"""
