min

obj:

+3.0 north#0
+1.0 south_x(a)#1
+1.0 south_x(bc)#2


s.t.

north_need#0:
+1.0 north#0
+7.0 south_x(a)#1
+9.0 south_x(bc)#2
>= 12.0
south#1:
+1.0 south_x(a)#1
+1.0 south_x(bc)#2
<= 1.0


bounds

+0.0 <=  north#0 <= +10.0
+0.0 <=  south_x(a)#1 <= +10.0
+0.0 <=  south_x(bc)#2 <= +10.0
end
