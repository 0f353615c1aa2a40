"""The one loop (measure, control, step, record) that every kind of run uses."""
