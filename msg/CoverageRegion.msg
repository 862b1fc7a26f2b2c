# A region to cover. Only the fields of its kind are read.
uint8 DISC=0
uint8 ELLIPSE=1
uint8 POLYGON=2
uint8 INEQUALITIES=3
uint8 kind

geometry_msgs/Point center      # DISC and ELLIPSE
float64 radius                  # DISC
float64[4] matrix               # ELLIPSE: (z - center)' matrix (z - center) <= level, row by row
float64 level                   # ELLIPSE
geometry_msgs/Point[] vertices  # POLYGON, convex or not
string[] inequalities           # INEQUALITIES: polynomials in x and y, each >= 0
