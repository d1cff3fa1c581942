"""What the user gives: measured files, start values and job files."""
