"""Exporting for the native engine: its weights, and a folder of C for a board with no runtime."""
