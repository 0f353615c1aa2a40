"""Lessons, drills and assignments. All are data: see docs/lesson-format.md and docs/assignments.md."""
