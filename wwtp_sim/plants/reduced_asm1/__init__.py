"""The reduced ASM1 of Matoug and Khadir: one aerated tank with an ideal settler, carbon removal only."""

from wwtp_sim.plants.reduced_asm1.plant import ReducedAsm1

PLANT = ReducedAsm1
