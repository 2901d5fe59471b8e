"""The methods of ``[calibration]``, one class in each file."""
