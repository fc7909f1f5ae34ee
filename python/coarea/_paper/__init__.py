"""Recomputes the tables of Feng and Liu's paper."""
