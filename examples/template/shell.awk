# Stands in for an older code: it reads one input deck of fixed columns, and writes a listing to SHELL.OUT.
NR == 2 { speed = substr($0, 1, 10); angle = substr($0, 11, 10) * atan2(0, -1) / 180 }
END {
    print "VACUUM TRAJECTORY" > "SHELL.OUT"
    printf "RANGE = %.3f M\n", speed * speed * sin(2 * angle) / 9.80665 > "SHELL.OUT"
}
