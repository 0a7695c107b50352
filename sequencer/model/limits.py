"""How much input tsq takes before it refuses. docs/reference/limits.md explains each."""

MAX_FILE_BYTES = 256 * 2**20
MAX_EVENTS = 20_000_000
MAX_MESSAGES = 50_000_000  # once routes have sent each event to all its outputs
MAX_TRACKS = 65_535
MAX_OSC_DEPTH = 16
MAX_DATAGRAM_BYTES = 65_507  # the most that UDP over IPv4 carries
MAX_PLAYING_NS = 100 * 365 * 86_400 * 10**9  # keeps every deadline inside 63 bits
MAX_CHUNKS = 100_000
MAX_MAP_ENTRIES = 1_000_000  # in each of TSQ1's TMAP, SYNC and MARK, and of metas like them
