"""Reading files as people save them. `text` and `options` are light; the other modules import pandas."""
