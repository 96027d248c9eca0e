"""What a video's samples mean, and what players take them to mean when the file does not say."""

from typing import Literal, NamedTuple

from atomvc.video.notices import Notices

_LEAST_HD_WIDTH, _MOST_SD_HEIGHT = 1280, 576


class ColourTags(NamedTuple):
    """None means that the file does not say."""

    full_range: bool | None = None
    matrix: Literal["bt601", "bt709", "bt2020"] | None = None


UNTAGGED = ColourTags()
CONVERTED_RGB = ColourTags(False, "bt601")


def usual_matrix(size: tuple[int, int]) -> Literal["bt601", "bt709"]:
    """Players go by the size: BT.709 for HD, either way up, and BT.601 for anything smaller."""
    is_hd = max(size) >= _LEAST_HD_WIDTH or min(size) > _MOST_SD_HEIGHT
    return "bt709" if is_hd else "bt601"


def usual_tags(
    stated: ColourTags, size: tuple[int, int], is_grey: bool, notices: Notices
) -> ColourTags:
    """Fill in the tags wherever a player would not assume limited-range BT.601."""
    if is_grey and stated.full_range is None:
        notices.note("grey with no stated range is taken as full range, 0 to 255")
        return stated._replace(full_range=True)
    if not is_grey and stated.matrix is None and usual_matrix(size) == "bt709":
        notices.note("HD with no stated colour matrix is taken as BT.709")
        return stated._replace(matrix="bt709")
    return stated
