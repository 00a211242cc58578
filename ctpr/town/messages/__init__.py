"""What a build tells people: its summary, its warnings, and the words for amounts, times and sides of the street."""
