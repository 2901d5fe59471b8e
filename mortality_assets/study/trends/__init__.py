"""The methods of ``[trend]``, one class in each file."""
