"""Compares the meniscus command with exact solutions and published figures."""
