"""Wardrop as the master control of VDA 5050 vehicles. docs/vda5050.md is its manual."""
