"""Sizes past which input is refused, before anything large is allocated."""

MAX_CELLS = 1_000_000
MAX_ROBOTS = 20_000
MAX_POOL = 60_000
MAX_ENVS = 65_536  # in a batch
MAX_QUEUE = 16
MAX_HOLD = 28_800  # steps of a pickup, a drop or a breakdown
MAX_BATTERY = 10_000_000  # steps of driving in a battery, and of charging it
MAX_TURN_TIME = 10
MAX_ERRANDS = 1_000  # of a task
MAX_RELOCATIONS = 1_000
MAX_LOAD_FACTORS = 100_000
MAX_SKUS = 1_000_000
MAX_STEPS = 1_000_000_000
MAX_TASKS = 1_000_000_000
MAX_FILE_BYTES = 256 * 2**20
MAX_ROWS = 2_000_000
MAX_ORDER_UNITS = 20_000_000
MAX_ITEM_UNITS = 1_000_000
MAX_MEAN_SIZE = 1_000  # of generated orders, in lines, and of their lines, in units
MAX_ARCHIVE_BYTES = 2**30  # a recording, weights or demonstrations, unpacked
DISTANCE_TABLE_BYTES = 512 * 2**20  # unless the fleet has more goals than fit
MAX_PAGE_CHANGES = 50_000_000
