"""Line-by-line reading for Rocketfuel and REPETITA, which both have a line for each direction of a link."""

from collections.abc import Iterator

from netfate.files.text import UserFile


def words_by_line(file: UserFile) -> Iterator[tuple[int, list[str]]]:
    """Iterate over the number and the words of each line that is neither empty nor a comment."""
    file.check_count(file.text.count("\n") // 2, "links")
    lines = enumerate(map(str.split, file.text.split("\n")), 1)
    return ((number, words) for number, words in lines if words and not words[0].startswith("#"))
