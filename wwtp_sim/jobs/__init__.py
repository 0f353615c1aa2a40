"""Finite work in processes of its own, and how every child process is started, spoken to and ended."""
