"""A small file in the layout of each named format, and the runs that it holds."""

from typing import NamedTuple

A, B = [2.5, 1.25, 4.75, 3.5, 0.75, 2.25], [7.5, 9.25, 6.5, 8.75, 5.25, 7.75]
STEPS = range(6)


class Sample(NamedTuple):
    format: str
    separator: str
    rows: list
    """Lists of cells, or whole lines."""
    runs: dict

    def text(self, separator=None, quoted=False):
        def cell(value):
            needs_quotes = quoted or (joint != " " and joint in str(value))
            return f'"{value}"' if needs_quotes and value != "" else str(value)

        joint = separator or self.separator
        lines = (row if isinstance(row, str) else joint.join(map(cell, row)) for row in self.rows)
        return "\n".join(lines) + "\n"


def table(*columns):
    columns = (c if isinstance(c, list | range) else [c] * 6 for c in columns)
    return [list(row) for row in zip(*columns, strict=True)]


def netlogo(kind):
    return [
        ["BehaviorSpace results (NetLogo 6.4.0)", f"{kind} version 2.0"],
        *(["herd.nlogo"], ["sweep"], ["01/15/2025 10:00:00:000 +0000"]),
        ["min-pxcor", "max-pxcor", "min-pycor", "max-pycor"],
        [-5, 5, -5, 5],
    ]


def interleaved(*tables):
    return [row for rows in zip(*tables, strict=True) for row in rows]


def spaced(values):
    return " ".join(map(str, values))


LAMMPS_START = ["LAMMPS (2 Aug 2023)", "units lj", "run 10"]
LAMMPS_MEMORY = "Per MPI rank memory allocation (min/avg/max) = 3.1 | 3.1 | 3.1 Mbytes"
LAMMPS_END = [
    "Loop time of 0.5 on 1 procs for 5 steps with 32 atoms",
    "",
    "Total wall time: 0:00:01",
]
STAN = ["# stan_version_major = 2", "# method = sample (Default)", "#     num_warmup = 6"]
JMETER = ["timeStamp", "elapsed", "label", "responseCode", "responseMessage", "threadName"]
SAMPLES_AT = [1700000000000 + ms for ms in (0, 130, 90, 400, 410, 900)]
REQUEST = ("Open the home page", 200, "OK", "Users 1-1", "text", "true")
CIW = ["id_number", "customer_class", "node", "arrival_date", "waiting_time", "server_id"]
RECORDS = ["run", "type", "module", "name", "attrname", "attrvalue", "value", "vectime", "vecvalue"]

SAMPLES = {
    "plumed": Sample(
        "plumed",
        " ",
        [
            *(["#!", "FIELDS", "time", "d1"], ["#!", "SET", "min_d1", 0]),
            *table(STEPS, A),
            ["#!", "FIELDS", "time", "d1"],
            *table(range(6, 12), B),
        ],
        {"d1": [A + B]},
    ),
    "netlogo table": Sample(
        "netlogo",
        ",",
        [
            *netlogo("Table"),
            ["[run number]", "grass", "[step]", "count sheep"],
            *interleaved(table(2, 30, STEPS, B), table(1, 10, STEPS, A), table(3, 10, STEPS, B)),
        ],
        {"count sheep [grass=30]": [B], "count sheep [grass=10]": [A, B]},
    ),
    "netlogo spreadsheet": Sample(
        "netlogo",
        ",",
        [
            *netlogo("Spreadsheet"),
            ["[run number]", 1, 1, 2, 2],
            ["grass", 10, "", 10, ""],
            ["[reporter]", "[step]", "sheep", "[step]", "sheep"],
            ["[final]", 5, A[-1], 4, B[-2]],
            ["[total steps]", 5, 5, 4, 4],
            "",
            ["[all run data]", "[step]", "sheep", "[step]", "sheep"],
            *table("", STEPS, A, [*STEPS[:5], ""], [*B[:5], ""]),
        ],
        {"sheep": [A, B[:5]]},
    ),
    "netlogo final values": Sample(
        "netlogo",
        ",",
        [
            *netlogo("Spreadsheet"),
            *(["[run number]", *range(1, 7)], ["grass", *[10] * 6], ["[steps]", *[50] * 6], ""),
            *(["[initial & final values]", *["sheep"] * 6], ["", *A]),
        ],
        {"sheep": [A]},
    ),
    "lammps": Sample(
        "lammps",
        " ",
        [
            *(*LAMMPS_START, LAMMPS_MEMORY, ["Step", "Temp", "CPU"], *table(STEPS, A, B)),
            *(LAMMPS_END[0], "fix 2 all nve", LAMMPS_MEMORY, ["Step", "Temp", "CPU"]),
            *table(range(5, 11), B, A)[:3],
            "WARNING: Bond/angle/dihedral extent > half of periodic box length",
            *table(range(5, 11), B, A)[3:],
            *LAMMPS_END,
        ],
        {"Temp": [B]},
    ),
    "lammps yaml": Sample(
        "lammps",
        " ",
        [
            *(*LAMMPS_START, LAMMPS_MEMORY, "---", "keywords: ['Step', 'Temp', ]", "data:"),
            *(f"  - [{step}, {value}, ]" for step, value in table(STEPS, A)),
            *("...", *LAMMPS_END),
        ],
        {"Temp": [A]},
    ),
    "lammps multi": Sample(
        "lammps",
        " ",
        [
            *LAMMPS_START,
            *interleaved(
                [f"------------ Step {n} ----- CPU = 0.{n} (sec) -------------" for n in STEPS],
                table("TotEng", "=", A, "Temp", "=", B),
            ),
            *LAMMPS_END,
        ],
        {"TotEng": [A], "Temp": [B]},
    ),
    "cmdstan": Sample(
        "cmdstan",
        ",",
        [
            *(*STAN, "#     save_warmup = true", ["lp__", "stepsize__", "theta.1"]),
            *table(A, B, A),
            *("# Adaptation terminated", "# Diagonal elements of inverse mass matrix:"),
            *("# 0.5, 0.25, 0.75", *table(A, 0.5, B), "#  Elapsed Time: 0.01 seconds (Warm-up)"),
        ],
        {"lp__": [A], "theta.1": [B]},
    ),
    "cmdstan without adaptation": Sample(
        "cmdstan",
        ",",
        [*STAN, "#     save_warmup = 1", ["lp__", "mu"], *table(B, A), *table(A, B)],
        {"lp__": [A], "mu": [B]},
    ),
    "scavetool records": Sample(
        "scavetool",
        ",",
        [
            RECORDS,
            *([run, "itervar", "", "", "load", 0.5, "", "", ""] for run in ("G-0", "G-1")),
            ["G-0", "vector", "Net.sink", "delay", "", "", "", spaced(STEPS), spaced(A)],
            ["G-0", "attr", "Net.sink", "delay", "unit", "s", "", "", ""],
            ["G-1", "vector", "Net.sink", "delay", "", "", "", spaced(STEPS), spaced(B)],
            ["G-0", "scalar", "Net.sink", "lost", "", "", 3, "", ""],
            ["G-1", "scalar", "Net.sink", "lost", "", "", 5, "", ""],
        ],
        {"Net.sink delay": [A, B], "Net.sink lost": [[3, 5]]},
    ),
    "scavetool columns": Sample(
        "scavetool",
        ",",
        [
            ["delay Net.sink (#0 - G-0)", "", "delay Net.sink (#1 - G-1)", ""],
            *table(STEPS, A, [*STEPS[:5], ""], [*B[:5], ""]),
        ],
        {"Net.sink delay": [A, B[:5]]},
    ),
    "scavetool rows": Sample(
        "scavetool",
        ",",
        [
            ["run", "repetition", "module", "name", "rowtype", "data..."],
            ["G-0", 0, "Net.sink", "delay", "TIME", *STEPS],
            ["G-0", 0, "Net.sink", "delay", "VALUE", *A],
        ],
        {"Net.sink delay": [A]},
    ),
    "ciw": Sample(
        "ciw",
        ",",
        [
            [*CIW, "record_type"],
            [7, "Customer", 1, 9.5, 0.5, 1, "incomplete"],
            *table([5, 6, 1, 2, 3, 4], "Customer", 1, [7.5, 8, 0.5, 1, 4.25, 5], A, 1, "service"),
        ],
        {"waiting_time": [A[2:] + A[:2]]},
    ),
    "jaamsim outputs": Sample(
        "jaamsim",
        "\t",
        [
            ["Scenario", "Replication", "[Server].Capacity", "[Queue].AverageQueueTime", ""],
            *(*table(1, range(1, 7), 2, A, ""), [1, "", 2, 2.5, 1.5]),
            *(*table(2, range(1, 7), 3, B, ""), [2, "", 3, 7.5, 1.5]),
        ],
        {f"[Queue].AverageQueueTime [Scenario={n}]": [x] for n, x in ((1, A), (2, B))},
    ),
    "jaamsim log": Sample(
        "jaamsim",
        "\t",
        [
            *(
                ["Simulation", "SoftwareName", "JaamSim", "-"],
                ["Simulation", "RunDuration", 9, "h"],
            ),
            *("", "##### SCENARIO 1 - REPLICATION 1 #####", ""),
            *(
                ["this.SimTime/1[h]", "this.obj", "Stay"],
                *table(STEPS, [f"P_{n}" for n in STEPS], A),
            ),
            *("", "##### SCENARIO 1 - REPLICATION 2 #####", ""),
            *(
                ["this.SimTime/1[h]", "this.obj", "Stay"],
                *table(STEPS, [f"P_{n}" for n in STEPS], B),
            ),
        ],
        {"Stay": [A, B]},
    ),
    "jmeter": Sample(
        "jmeter",
        ",",
        [
            [*JMETER, "dataType", "success", "allThreads"],
            *table(SAMPLES_AT, [25, 12, 47, 35, 7, 22], *REQUEST, [1, 2, 2, 3, 3, 2]),
        ],
        {"elapsed": [[25, 47, 12, 35, 7, 22]]},
    ),
    "jmeter without a header": Sample(
        "jmeter",
        ",",
        table(SAMPLES_AT, [25, 12, 47, 35, 7, 22], *REQUEST, B),
        {"elapsed": [[25, 47, 12, 35, 7, 22]]},
    ),
    "simmer": Sample(
        "simmer",
        ",",
        [
            ["resource", "time", "server", "queue", "capacity", "queue_size", "replication"],
            *interleaved(
                table("nurse", STEPS, [1, 2, 1, 0, 1, 2], 0, 2, "Inf", 1),
                table("bed", STEPS, [1, 0, 1, 0, 1, 0], 0, 1, "Inf", 1),
            ),
        ],
        {"server [resource=nurse]": [[1, 2, 1, 0, 1, 2]], "server [resource=bed]": [[1, 0] * 3]},
    ),
}
