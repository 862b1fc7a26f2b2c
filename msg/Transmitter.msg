# At rate c, it gives the level c / distance^2.
float64 x
float64 y
bool capped        # Whether max_rate applies.
float64 max_rate
