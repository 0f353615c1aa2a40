"""Install if needed, then serve. Takes the options of `wwtp-sim serve`."""

import sys

from environment import ROOT, become, install

become(install(), str(ROOT / "app.py"), *sys.argv[1:])
