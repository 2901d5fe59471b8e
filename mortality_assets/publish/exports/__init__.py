"""Tables and stages in the formats that other systems take."""
