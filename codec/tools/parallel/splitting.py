"""How long the segments are. Each starts with a key frame, so more of them cost more bits."""

from atomvc.frame import VideoInfo

LONGEST = 600  # frames; the usual distance between key frames
SHORTEST = 100  # frames that are worth a key frame which `keyint` does not ask for
MAX_PIXELS = 64_000_000  # 96 MB: a segment is held in memory, and travels whole


def segment_length(info: VideoInfo, keyint: int, workers: int) -> int:
    """The frames in every segment but the last: as many as still keep the workers busy."""
    length = min(LONGEST, max(MAX_PIXELS // (info.width * info.height), 1))
    if frames := info.frame_count:
        needed = _divide_up(frames, length)
        in_full_rounds = workers * _divide_up(needed, workers)
        affordable = max(needed, frames // SHORTEST, _divide_up(frames, keyint))
        count = min(in_full_rounds, affordable)
        length = _divide_up(frames, count)
        if count == 1:
            return length
    return length - length % keyint if length > keyint else length


def _divide_up(total: int, part: int) -> int:
    return -(-total // part)
