"""The papers' experiments, run here, and how our numbers compare with theirs."""
