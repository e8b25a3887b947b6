"""Cognitive state: engagement, workload and heart rate, and the map of their sequences."""
