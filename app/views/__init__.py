"""What each command shows, as pages that the terminal and the HTML report both render."""
