"""Results for people: text, HTML, data frames and charts. The command line shares all of it."""
