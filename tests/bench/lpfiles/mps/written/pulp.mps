*SENSE:Maximize
NAME          m
ROWS
 N  OBJ
 G  ROWS
 L  MARKER
 E  ENDATA
 L  größe
COLUMNS
    $a        ENDATA     1.000000000000e+00
    $a        OBJ       -1.000000000000e+00
    RHS       OBJ        1.000000000000e+00
    name      ROWS       1.000000000000e+00
    name      MARKER     1.000000000000e+00
    name      größe      3.000000000000e+00
    name      OBJ        2.000000000000e+00
    x_0,1_    ROWS       1.000000000000e+00
    x_0,1_    MARKER     1.000000000000e+00
    x_0,1_    ENDATA    -1.000000000000e+00
    x_0,1_    größe      1.000000000000e+00
    x_0,1_    OBJ        3.000000000000e+00
RHS
    RHS       ROWS       2.000000000000e+00
    RHS       MARKER     4.000000000000e+00
    RHS       ENDATA    -7.000000000000e+00
    RHS       größe      9.000000000000e+00
BOUNDS
 FR BND       $a      
 LO BND       RHS       -5.000000000000e+00
 UP BND       RHS       -1.000000000000e+00
 UP BND       x_0,1_     3.000000000000e+00
ENDATA
