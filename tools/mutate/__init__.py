"""Do the tests bite? Plant one fault at a time in mm/, and see that a test fails."""
