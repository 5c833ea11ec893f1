\* m *\
Maximize
OBJ: - 5 amount_shipped_from_the_plant_2 + 50 gain - 2 x0 - 2 x1
Subject To
balance_at_the_warehouse_0_from: 3 amount_shipped_from_the_plant_2 + 11 x1
 = 13667
last_to: - gain <= 3
r1_to: 0.5 x0 - x1 <= -1234
Bounds
 amount_shipped_from_the_plant_2 <= 9
 x0 <= 9
 x1 <= 2000
End
