"""What is computed from runs: stability, comparisons, studies and reports."""
