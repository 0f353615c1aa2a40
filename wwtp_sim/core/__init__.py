"""The vocabulary that everything else shares: settings, signals, errors and the two interfaces."""
