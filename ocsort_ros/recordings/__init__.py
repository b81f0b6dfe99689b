"""Reading and writing recordings: bags, sequences, text tables and video. Needs no ROS."""
