"""Reading files as people save them. The modules that handle tables import pandas, which is slow to load."""
