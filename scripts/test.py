"""Install if needed, then run the tests. Arguments go to pytest; without any, the tests marked slow are left out."""

import os
import subprocess
import sys

from environment import ROOT, become, install

python = install("[test]")
os.chdir(ROOT)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
print("Compiling the plant kernels, unless that is done.", flush=True)
subprocess.run([python, "-m", "wwtp_sim.live.warmup"], check=True, stdout=subprocess.DEVNULL)
chosen = sys.argv[1:] or ["-m", "not slow"]
become(python, "-m", "pytest", "-n", "auto", "--maxprocesses", "4", "--dist", "loadfile", *chosen)
