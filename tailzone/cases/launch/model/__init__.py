"""Where a launch's pieces land. `loading` reads the files into `sources`, which the launch's estimator draws.

`inputs` is the same physics as the function that a user holds, and `users_model` puts a user's function in its place.
"""
