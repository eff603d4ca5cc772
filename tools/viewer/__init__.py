"""`make trace`: recording a command's page events, and the HTML page that shows them."""
