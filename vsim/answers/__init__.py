"""From a user's table to answers and their wording."""
