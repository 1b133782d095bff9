"""Which inputs matter: to the output at large, and to the rare event itself."""
