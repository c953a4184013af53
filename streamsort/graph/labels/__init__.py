"""Files of labels: recognising, reading and writing them, with their record."""
