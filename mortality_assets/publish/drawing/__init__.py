"""The parts of a chart, drawn with matplotlib."""
