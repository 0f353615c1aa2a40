"""For any plant: comparisons, studies, reports and exports, measured influents, and identification."""
