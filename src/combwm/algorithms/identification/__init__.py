"""Learners that identify the best action with a stated confidence, and then stop."""
