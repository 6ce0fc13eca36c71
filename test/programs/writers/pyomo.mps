* Source:     Pyomo MPS Writer
* Format:     Free MPS
*
NAME unknown
OBJSENSE
 MIN
ROWS
 N  cost
 G  c_l_north_need_
 G  r_l_south_cap_
 L  r_u_south_cap_
 E  c_e_ONE_VAR_CONSTANT
COLUMNS
     north_x cost 3
     north_x c_l_north_need_ 1
     south_x(a_1) cost 1
     south_x(a_1) c_l_north_need_ 7
     south_x(a_1) r_l_south_cap_ 1
     south_x(a_1) r_u_south_cap_ 1
     south_x(b_c_2) cost 1
     south_x(b_c_2) c_l_north_need_ 9
     south_x(b_c_2) r_l_south_cap_ 1
     south_x(b_c_2) r_u_south_cap_ 1
     ONE_VAR_CONSTANT cost 42
     ONE_VAR_CONSTANT c_e_ONE_VAR_CONSTANT 1
RHS
     RHS c_l_north_need_ 12
     RHS r_l_south_cap_ -5
     RHS r_u_south_cap_ 1
     RHS c_e_ONE_VAR_CONSTANT 1
BOUNDS
 LO BOUND north_x 0
 UP BOUND north_x 10
 LO BOUND south_x(a_1) 0
 UP BOUND south_x(a_1) 10
 LO BOUND south_x(b_c_2) 0
 UP BOUND south_x(b_c_2) 10
ENDATA
