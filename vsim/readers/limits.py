"""How large a file may be. Each limit is checked before the memory is spent."""

from vsim.errors import InputError

MIB = 2**20
GIB = 2**30

FILE_BYTES = 8 * GIB
UNPACKED_BYTES = 8 * GIB
WORKBOOK_BYTES = 2 * GIB  # unpacked; a sheet is held in memory whole
# Output packs to a fifth or so. Past the allowance, a far higher ratio marks an archive bomb.
PACKING_RATIO = 200
PACKING_ALLOWANCE = 256 * MIB
LINE_BYTES = 32 * MIB
COLUMNS = 10_000
CELLS = 500_000_000
RUNS = 100_000


def size_in_words(size: float) -> str:
    return f"{size / GIB:.3g} GiB" if size >= GIB else f"{size / MIB:.3g} MiB"


def check_size(size: int) -> None:
    if size > FILE_BYTES:
        raise InputError(
            f"it holds {size_in_words(size)}, over the size limit of {size_in_words(FILE_BYTES)}. "
            "Keep only the columns you need, or save batch means"
        )


def check_unpacked(unpacked: int, packed: int, limit: int | None = None) -> None:
    limit = UNPACKED_BYTES if limit is None else limit
    if unpacked > limit:
        raise InputError(f"it unpacks to more than the limit of {size_in_words(limit)}")
    if unpacked > max(PACKING_ALLOWANCE, PACKING_RATIO * packed):
        raise InputError(
            f"it unpacks to over {size_in_words(PACKING_ALLOWANCE)} and over {PACKING_RATIO} times "
            "its size, which is the limit for a packed file. If it is genuine, unpack it first"
        )


def check_shape(rows: int, columns: int) -> None:
    if columns > COLUMNS:
        raise InputError(
            f"it has {columns:,} columns, over the limit of {COLUMNS:,}. "
            "Write one observation a row, or save runs as the rows of a .npy file"
        )
    if rows * columns > CELLS:
        raise InputError(f"it holds more than the limit of {CELLS:,} values")
