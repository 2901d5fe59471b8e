"""The methods of graduation, one in each file. The laws are in ``methods.graduation.laws``."""
