"""What a routine declares and gives: parameters, results and what may be published."""
