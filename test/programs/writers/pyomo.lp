\* Source Pyomo model name=unknown *\

min 
cost:
+42 ONE_VAR_CONSTANT
+3 north_x
+1 south_x(a_1)
+1 south_x(b_c_2)

s.t.

c_l_north_need_:
+1 north_x
+7 south_x(a_1)
+9 south_x(b_c_2)
>= 12

r_l_south_cap_:
+1 south_x(a_1)
+1 south_x(b_c_2)
>= -5

r_u_south_cap_:
+1 south_x(a_1)
+1 south_x(b_c_2)
<= 1

bounds
   1 <= ONE_VAR_CONSTANT <= 1
   0 <= north_x <= 10
   0 <= south_x(a_1) <= 10
   0 <= south_x(b_c_2) <= 10
end
