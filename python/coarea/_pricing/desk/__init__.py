"""A book under other markets: its scenarios, and its profit from one day to another."""
