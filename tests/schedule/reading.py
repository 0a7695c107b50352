from datetime import datetime
from zoneinfo import ZoneInfo


def moment(text, zone="UTC"):
    return datetime.fromisoformat(text).replace(tzinfo=ZoneInfo(zone)).timestamp()
