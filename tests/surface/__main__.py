from tests.surface import surface

print(*surface(), sep="\n")
