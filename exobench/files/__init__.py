"""Reading and writing users' files: text, XML, HDF5, ROS bags, safe output and limits."""
