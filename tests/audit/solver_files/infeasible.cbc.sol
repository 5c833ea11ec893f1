Infeasible - objective value -2484.90909091
      0 amount_shipped_from_the_plant_2               0              -4.4545455
      1 gain                                          0                      50
      2 x0                                            0                      -2
      3 x1                                    1242.4545                      -0
