"""Cutting labs out of the working kernel, and grading them. docs/labs.md is the manual."""
