"""Example mechanisms and a rounder for gapbs-framework."""
