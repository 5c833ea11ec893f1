Optimal - objective value -2334.90909091
      0 amount_shipped_from_the_plant_2               0              -4.4545455
      1 gain                                          3                       0
      2 x0                                            0                      -2
      3 x1                                    1242.4545                       0
