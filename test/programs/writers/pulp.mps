*SENSE:Minimize
NAME          NoName
ROWS
 N  OBJ
 G  north_need
 L  _C1
 L  north_nothing
COLUMNS
    __dummy   north_nothing   1.000000000000e+00
    north_x   north_need   1.000000000000e+00
    north_x   OBJ        3.000000000000e+00
    south_('a',_1)  north_need   7.000000000000e+00
    south_('a',_1)  _C1        1.000000000000e+00
    south_('a',_1)  OBJ        1.000000000000e+00
    south_('b_c',_2)  north_need   9.000000000000e+00
    south_('b_c',_2)  _C1        1.000000000000e+00
    south_('b_c',_2)  OBJ        1.000000000000e+00
RHS
    RHS       north_need   1.200000000000e+01
    RHS       _C1        1.000000000000e+00
    RHS       north_nothing   1.000000000000e+00
BOUNDS
 FX BND       __dummy    0.000000000000e+00
 UP BND       north_x    1.000000000000e+01
 UP BND       south_('a',_1)   1.000000000000e+01
 UP BND       south_('b_c',_2)   1.000000000000e+01
ENDATA
