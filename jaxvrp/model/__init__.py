"""Instances, plans and their exact evaluation."""
