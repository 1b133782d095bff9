"""The structured estimator of conflicts: bounds, paths tilted towards a conflict, and the union over the pairs."""
