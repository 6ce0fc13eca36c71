\* NoName *\
Minimize
OBJ: 3 north_x + south_('a',_1) + south_('b_c',_2)
Subject To
_C1: south_('a',_1) + south_('b_c',_2) <= 1
north_need: north_x + 7 south_('a',_1) + 9 south_('b_c',_2) >= 12
_dummy: __dummy = 0
north_nothing: __dummy <= 1
Bounds
 __dummy = 0
 north_x <= 10
 south_('a',_1) <= 10
 south_('b_c',_2) <= 10
End
