"""Otto (2019), chapter 2: the monitoring detectors' critical values, sizes and delays."""

import math
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.random import Generator

from benchmarks.replicate.cells import Cell, Table, rate_cell
from breakline import Monitor
from breakline.arrays import Floats
from breakline.monitoring.cusum.boundaries import critical_value
from breakline.monitoring.cusum.hulls import stacked_backward_path

PAPER_DRAWS = 100_000
# Found by trial: Table 2.6's stacked column comes closer with this, not the size-adjusted 1.54.
_PAPERS_APPARENT_LIMIT = 1.60
_QUICKER = "quicker than printed"
# The printed k = 2 columns come out with C⁻¹ in the place of the method's C^(-1/2).
NAMES = {
    1: ("stacked", "forward", "radical"),
    2: ("stacked", "forward", "stacked with C⁻¹", "forward with C⁻¹"),
}


def critical_value_gaps() -> dict[str, list[float]]:
    """Ours less the printed value, for every cell of Table 2.1 and of Table 2.4 with finite m."""
    levels = (0.2, 0.1, 0.05, 0.025, 0.01)
    gaps: dict[str, list[float]] = {"2.1": [], "2.4": []}
    for k, row in enumerate(TABLE_2_1, start=1):
        cells = [(d, a) for d in ("forward", "stacked_backward") for a in levels]
        for (detector, alpha), printed in zip(cells, row, strict=True):
            gaps["2.1"].append(critical_value(detector, alpha, k, 1, True) - printed / 1000)
    for m, row in TABLE_2_4.items():
        for i, printed in enumerate(row):
            alpha, k = (0.1, 0.05, 0.01)[i % 3], i // 3 + 1
            ours = critical_value("stacked_backward", alpha, k, m - 1, True)
            gaps["2.4"].append(ours - printed / 1000)
    return gaps


def _paths(rng: Generator, k: int, training: int, m: int, break_at: float = math.inf) -> Floats:
    """Models 2.6 and 2.7: a row for each of `NAMES[k]`.

    The radical row is the a² at which the boundary √(a² + ln(t/T)) is reached.
    """
    t = np.arange(1, m * training + 1)
    x = rng.standard_normal((len(t), k - 1))
    moved = x[:, 0] if k == 2 else np.ones(len(t))
    y = 2 + x.sum(axis=1) + 0.8 * (t >= break_at * training) * moved + rng.standard_normal(len(t))
    monitor = Monitor(
        mode="classic",
        training=training,
        regressors=["x"][: k - 1],
        detectors=["radical"],
        on_alarm="hold",
    )
    path = monitor.update_many(y, x).path
    stacked, forward, radical = (each.statistic[training:] for each in path.detectors.values())
    r = t[training:] / training
    if k == 1:
        return np.array([stacked, forward, radical**2 - np.log(r)])
    design = np.column_stack([np.ones(len(t)), x])
    inverse = np.linalg.inv(design[:training].T @ design[:training] / training)
    steps = (design * path.residual[:, None] @ inverse)[training:]
    steps /= path.residual[k:training].std(ddof=1) * training**0.5
    sums = np.abs(steps.cumsum(axis=0)).max(axis=1) / (2 * r - 1)
    return np.array([stacked, forward, stacked_backward_path(steps, training)[0], sums])


def _known_miss(k: int, row: int) -> str:
    return "see the C⁻¹ rows" if k == 2 and row < 2 else ""


def sizes(
    draws: int, rng: Generator, designs: Iterable[tuple[int, int]] | None = None
) -> Iterator[Cell]:
    """Table 2.5, with the paper's own critical values for m = ∞."""
    horizons = (1.5, 2, 4, 6, 8, 10)
    for k, training in designs or TABLE_2_5:
        limits = [1.514, 0.957, math.log(1 / 0.05**2)] if k == 1 else [1.573, 1.044] * 2
        ends = [int((m - 1) * training) - 1 for m in horizons]
        maxima = np.array(
            [np.maximum.accumulate(_paths(rng, k, training, 10), 1)[:, ends] for _ in range(draws)]
        )
        for d, column in enumerate(TABLE_2_5[k, training] * k):
            for j, (m, printed) in enumerate(zip(horizons, column, strict=True)):
                label = f"{NAMES[k][d]}, k = {k}, T = {training}, m = {m}"
                crossed = maxima[:, d, j] >= limits[d]
                yield rate_cell(label, printed, crossed, PAPER_DRAWS, known_miss=_known_miss(k, d))


def delays(draws: int, rng: Generator) -> Iterator[Cell]:
    """Table 2.6: the mean over the draws that alarm at or after the break."""
    for k, rows in TABLE_2_6.items():
        null = np.array([_paths(rng, k, 100, 20).max(axis=1) for _ in range(4 * draws)])
        reach = 2 * math.sqrt(0.05 * 0.95 / len(null))
        limits = np.quantile(null, [0.95 - reach, 0.95, 0.95 + reach], axis=0)
        for break_at, row in rows.items():
            paths = np.array([_paths(rng, k, 100, 20, break_at) for _ in range(draws)])
            first = 101 - 100 * break_at
            waits = (paths[:, None] >= limits[..., None]).argmax(axis=3) + first
            for d, printed in enumerate(row * k):
                low, middle, high = (column[column >= 0] for column in waits[:, :, d].T)
                # The simulated critical value has an error of its own.
                from_limit = (high.mean() - low.mean()) / 4
                error = math.hypot(middle.std() / len(middle) ** 0.5, from_limit)
                label = f"{NAMES[k][d]}, k = {k}, r* = {break_at}"
                excuse = _known_miss(k, d) or (_QUICKER if "stacked" in label else "")
                yield Cell(label, printed, middle.mean(), error, known_miss=excuse)
            if k == 1:
                late = (paths[:, 0] >= _PAPERS_APPARENT_LIMIT).argmax(axis=1) + first
                late = late[late >= 0]
                label = f"stacked at λ = 1.60, k = 1, r* = {break_at}"
                error = late.std() / len(late) ** 0.5
                yield Cell(label, row[0], late.mean(), error, known_miss=_QUICKER)


TABLES = [
    Table("otto-2.5", "Otto, Table 2.5: sizes of the monitoring detectors (%)", 4000, sizes),
    Table("otto-2.6", "Otto, Table 2.6: mean detection delays", 1500, delays),
]

# fmt: off
#: In thousandths. A row a k: forward, then stacked, each at 20, 10, 5, 2.5 and 1%.
TABLE_2_1 = (
    (734, 847, 945, 1034, 1143, 1018, 1113, 1198, 1278, 1374),
    (839, 941, 1032, 1115, 1219, 1107, 1196, 1277, 1352, 1442),
    (895, 993, 1081, 1163, 1260, 1156, 1244, 1321, 1392, 1481),
    (933, 1029, 1114, 1192, 1287, 1190, 1275, 1350, 1419, 1506),
    (962, 1056, 1139, 1216, 1307, 1216, 1299, 1372, 1441, 1526),
    (985, 1077, 1160, 1235, 1323, 1237, 1317, 1388, 1457, 1541),
    (1005, 1095, 1176, 1249, 1338, 1253, 1333, 1404, 1471, 1556),
    (1021, 1110, 1189, 1261, 1349, 1268, 1347, 1418, 1483, 1566),
)
#: In thousandths, by m: k = 1 … 8, each at 10, 5 and 1%.
TABLE_2_4 = {
    1.2: (782, 859, 1024, 859, 935, 1092, 902, 975, 1129, 932, 1003, 1152,
          954, 1023, 1170, 972, 1041, 1186, 987, 1054, 1198, 1000, 1065, 1206),
    1.4: (941, 1030, 1208, 1028, 1111, 1277, 1076, 1156, 1320, 1108, 1185, 1345,
          1133, 1208, 1366, 1152, 1225, 1381, 1167, 1241, 1396, 1181, 1253, 1409),
    1.6: (1026, 1113, 1292, 1111, 1192, 1365, 1158, 1238, 1406, 1189, 1269, 1432,
          1214, 1293, 1452, 1235, 1311, 1466, 1251, 1325, 1477, 1265, 1339, 1488),
    1.8: (1077, 1162, 1344, 1161, 1244, 1411, 1208, 1286, 1452, 1240, 1317, 1476,
          1265, 1340, 1496, 1283, 1357, 1511, 1300, 1372, 1525, 1315, 1385, 1537),
    2: (1113, 1198, 1374, 1196, 1277, 1442, 1244, 1321, 1481, 1275, 1350, 1506,
        1299, 1372, 1526, 1317, 1388, 1541, 1333, 1404, 1556, 1347, 1418, 1566),
    3: (1211, 1293, 1462, 1291, 1366, 1524, 1334, 1407, 1558, 1363, 1436, 1582,
        1386, 1457, 1601, 1404, 1472, 1615, 1420, 1487, 1629, 1433, 1500, 1640),
    4: (1262, 1339, 1500, 1336, 1410, 1564, 1378, 1450, 1599, 1407, 1478, 1621,
        1429, 1497, 1638, 1446, 1513, 1651, 1461, 1527, 1665, 1473, 1539, 1679),
    6: (1316, 1390, 1544, 1387, 1460, 1606, 1428, 1496, 1638, 1456, 1522, 1660,
        1476, 1541, 1680, 1492, 1557, 1696, 1507, 1571, 1709, 1519, 1583, 1718),
    8: (1346, 1419, 1569, 1417, 1486, 1629, 1456, 1522, 1661, 1483, 1548, 1686,
        1503, 1567, 1706, 1519, 1582, 1718, 1533, 1596, 1728, 1545, 1607, 1739),
    10: (1367, 1440, 1588, 1437, 1503, 1644, 1475, 1540, 1677, 1500, 1565, 1703,
         1520, 1584, 1718, 1536, 1599, 1732, 1551, 1612, 1744, 1562, 1623, 1752),
}
#: By k and T: a row a detector, for m = 1.5, 2, 4, 6, 8 and 10.
TABLE_2_5 = {
    (1, 100): ((0.1, 0.2, 1.0, 1.7, 2.4, 3.1),
               (2.8, 4.2, 4.7, 4.7, 4.7, 4.7),
               (0.0, 0.1, 0.9, 1.6, 2.0, 2.3)),
    (1, 500): ((0.1, 0.2, 0.9, 1.4, 2.0, 2.7),
               (3.0, 4.4, 4.8, 4.8, 4.8, 4.8),
               (0.0, 0.1, 0.8, 1.4, 1.8, 2.0)),
    (2, 100): ((0.5, 1.4, 4.8, 7.7, 10.3, 12.7),
               (4.5, 6.6, 7.3, 7.4, 7.4, 7.4)),
    (2, 200): ((0.2, 0.7, 2.5, 4.1, 5.7, 7.2),
               (3.7, 5.5, 6.0, 6.0, 6.0, 6.0)),
    (2, 500): ((0.1, 0.4, 1.4, 2.3, 3.3, 4.3),
               (3.2, 4.8, 5.2, 5.2, 5.2, 5.2)),
}
#: By k and break date: a value a detector.
TABLE_2_6 = {
    1: {1.5: (41.4, 39.4, 53.6),
        2: (38.4, 59.4, 60.1),
        2.5: (36.9, 79.2, 65.8),
        3: (36.0, 99.1, 71.1),
        5: (34.5, 178.0, 89.4),
        10: (33.5, 374.6, 124.2)},
    2: {1.5: (62.2, 50.4),
        2: (57.7, 77.0),
        2.5: (54.6, 103.4),
        3: (52.4, 129.6),
        5: (48.1, 233.6),
        10: (45.7, 487.8)},
}
# fmt: on
