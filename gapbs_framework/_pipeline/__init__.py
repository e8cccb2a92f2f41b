"""Composing a mechanism with a rounder, and holding both to their contracts."""
