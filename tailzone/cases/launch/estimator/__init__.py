"""Importance sampling of a launch's debris: one fall is one piece of one source, a class of pieces in one mode.

`pilot` draws each source far into its tails. `search` adds `components` to its mixture that land on people, and
`review` fits their weights. `final` draws afresh from the fitted mixtures for the estimate, and `unseen` bounds what
a source with no hit may add. `risk_map` smooths weighted impacts into contours.
"""
