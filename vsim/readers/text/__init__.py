"""From bytes to a table: encoding, separator, header and footer."""
