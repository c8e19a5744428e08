"""`gsc evaluate`: a finished design tested on fresh samples."""
