\* Source Pyomo model name=unknown *\

min 
x1:
+42 x2
+3 x3
+1 x4
+1 x5

s.t.

c_l_x6_:
+1 x3
+7 x4
+9 x5
>= 12

r_l_x7_:
+1 x4
+1 x5
>= -5

r_u_x7_:
+1 x4
+1 x5
<= 1

bounds
   1 <= x2 <= 1
   0 <= x3 <= 10
   0 <= x4 <= 10
   0 <= x5 <= 10
end
