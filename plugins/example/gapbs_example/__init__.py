"""Example mechanisms, a rounder and a rule for gapbs-framework."""
