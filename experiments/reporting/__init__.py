"""Presenting results: tables, figures, the page and animations."""
