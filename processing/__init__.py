"""The Processing provider: one thin class for each algorithm, in a folder for each group."""
