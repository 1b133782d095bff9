from pathlib import Path


def total(x):
    with Path("calls.log").open("a") as log:
        log.write("1\n")
    return x[0] + x[1]
