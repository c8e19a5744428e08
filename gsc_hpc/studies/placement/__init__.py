"""`gsc greenfield`: where sites would stand if they could be anywhere."""
