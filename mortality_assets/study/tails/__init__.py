"""The methods for a tail, one in each file. Any law serves as a tail too."""
