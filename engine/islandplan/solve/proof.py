def prove(*a):
    return -1e30
