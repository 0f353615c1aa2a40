"""Install if needed, then run the tests. Arguments go to pytest."""

import os
import subprocess
import sys

from environment import ROOT, become, install

python = install("[test]")
os.chdir(ROOT)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
print("Compiling the plant kernels, unless that is done.", flush=True)
subprocess.run([python, "-m", "wwtp_sim.live.warmup"], check=True, stdout=subprocess.DEVNULL)
become(python, "-m", "pytest", "-n", "auto", "--maxprocesses", "4", "--dist", "loadfile", *sys.argv[1:])
