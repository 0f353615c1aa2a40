"""Lessons and drills. Both are data: see docs/lesson-format.md."""
