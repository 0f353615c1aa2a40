"""Benchmark Simulation Model no. 1: ASM1 in five tanks, and a settler of ten layers."""

from wwtp_sim.plants.bsm1.plant import Bsm1

PLANT = Bsm1
