"""An example mechanism and rounder for gapbs-framework."""
