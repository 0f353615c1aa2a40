"""The web front end: pages, panels, figures and HTTP routes. The numerics are in `wwtp_sim`."""
