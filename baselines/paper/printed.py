"""The numbers as printed in Taube and Minner (2023), section 6."""

TABLE_1_TBO = (0.25, 0.5, 0.75, 1, 1.25, 1.5, 1.75, 2)
TABLE_1_PREMIUMS = (1, 1.1, 1.2)
TABLE_1 = (
    (165.79, 149.56, 135.20),
    (29.66, 25.34, 22.17),
    (5.31, 1.35, 0.30),
    (0.38, 0.05, 0.02),
    (0.16, 0.03, 0.01),
    (1.40, 0.01, 0.00),
    (3.57, 0.00, 0.00),
    (5.49, 0.02, 0.00),
)

# Instances with 1, 2 and 3 order areas, by factor and level. The factors span the 216 instances.
TABLE_2: dict[str, dict[float, tuple[int, int, int]]] = {
    "mean": {5: (101, 6, 1), 15: (96, 10, 2)},
    "m": {2: (69, 3, 0), 3: (66, 4, 2), 4: (62, 9, 1)},
    "holding": {0.5: (68, 4, 0), 1: (64, 5, 3), 1.5: (65, 7, 0)},
    "cv": {0.1: (59, 10, 3), 0.2: (66, 6, 0), 0.3: (72, 0, 0)},
    "L/K": {1.5: (46, 7, 1), 2.5: (46, 7, 1), 3.5: (52, 1, 1), 4.5: (53, 1, 0)},
}
AREA_COUNTS = (197, 16, 3)
LARGEST_SS_GAP_PERCENT = 0.03

# Panel: holding cost, K, L, and what the text says of it.
FIGURE_2 = {
    "a": (0.8, 20, 50, "(45, 50); 0.01%"),
    "b": (1, 20, 50, "several areas; 1.1%"),
    "c": (8, 20, 50, "(14, 17); nearly 100%"),
    "d": (1, 10, 55, "orders mainly in period 0"),
    "e": (1, 10, 30, "several areas"),
    "f": (1, 10, 17, "no forward buying"),
}
FIGURE_3_JUMP = 8
