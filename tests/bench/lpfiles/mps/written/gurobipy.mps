NAME my model
OBJSENSE MAX
ROWS
 N  OBJ
 E  ROWS    
 E  ENDATA  
 L  größe 
COLUMNS
    x[0,1]    OBJ       3
    x[0,1]    ROWS      1
    x[0,1]    ENDATA    -1
    x[0,1]    größe   1
    name      OBJ       2
    name      ROWS      1
    name      größe   3
    $a        OBJ       -1
    $a        ENDATA    1
    RHS       OBJ       1
    idle      OBJ       0
    RgROWS    ROWS      1
RHS
    RHS1      OBJ       -10
    RHS1      ROWS      4
    RHS1      ENDATA    -7
    RHS1      größe   9
BOUNDS
* Note: variable lower bounds are 0 unless specified otherwise
 UP BND1      x[0,1]    3
 FR BND1      $a      
 LO BND1      RHS       -5
 UP BND1      RHS       -1
 UP BND1      RgROWS    2
ENDATA
