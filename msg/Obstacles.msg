# Every obstacle around the vehicle at the time of the stamp. A message replaces the one before it.
std_msgs/Header header
Disc[] discs
ConvexPolygon[] polygons
