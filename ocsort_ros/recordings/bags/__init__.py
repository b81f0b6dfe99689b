"""ROS 2 bags, through `rosbags`. Import these modules only after checking for that extra."""
