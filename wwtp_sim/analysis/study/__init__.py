"""Many runs of one scenario: a sweep of settings, Monte Carlo draws, or both."""
