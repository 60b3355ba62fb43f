"""Methods for large networks of phase-type durations. Tests check each against `longest_path.backward`."""
