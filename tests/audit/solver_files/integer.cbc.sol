Optimal - objective value -222.00000000
      0 amount_shipped_from_the_plant_0               9                      -2
      1 x1                                            4                      -2
      2 amount_shipped_from_the_plant_2               7                      -1
      3 x3                                            9                      -5
      4 x4                                            1                      -1
      5 gain                                          3                       0
