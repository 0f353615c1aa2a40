"""Identify BSM1's oxygen model again. The shipped one comes from the benchmark's official dry-weather file.

python scripts/bsm1_oxygen_model.py dry.csv
"""

import argparse
import json
from pathlib import Path

from wwtp_sim.files.influent import read_influent
from wwtp_sim.files.options import ReadOptions
from wwtp_sim.plants.bsm1.experiments import identify_oxygen
from wwtp_sim.plants.bsm1.rules import MODEL_FILE

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("influent", type=Path)
    path = parser.parse_args().influent
    found = identify_oxygen(read_influent(path.read_bytes(), path.name, ReadOptions()).table)
    MODEL_FILE.write_text(json.dumps(found.model.to_dict(), indent=2) + "\n", encoding="utf-8")
    print(f"four rules: {found.fuzzy}\none rule:   {found.linear}")
