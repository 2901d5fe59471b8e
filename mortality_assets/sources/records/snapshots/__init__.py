"""Files of the policies in force on key dates, with a file of claims."""
