"""The HTTP side: routes, guards, and the process that serves them."""
