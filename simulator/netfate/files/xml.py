"""Reading of XML, in which entities are refused."""

import re
from xml.etree.ElementTree import Element, ParseError, TreeBuilder

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from netfate.errors import InputError
from netfate.files.text import MAX_DEPTH, UserFile


class _DepthLimitedBuilder(TreeBuilder):
    """A tree builder that refuses deep nesting, and drops the namespaces from tags."""

    depth = 0

    def start(self, tag: str, attributes: dict[str, str], /) -> Element:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise InputError(f"it is nested past the limit of {MAX_DEPTH} levels.")
        return super().start(tag.rpartition("}")[2], attributes)

    def end(self, tag: str, /) -> Element:
        self.depth -= 1
        return super().end(tag.rpartition("}")[2])


def read_xml(file: UserFile, part: str | None = None) -> Element:
    """Parse a file, or a `part` that was unpacked from it, and return the root element. The tags have no namespaces."""
    text = file.text if part is None else part
    file.check_count(sum(text.count(f"<{tag} ") for tag in ("node", "edge", "link", "mxCell")), "nodes and links")
    parser = DefusedXMLParser(target=_DepthLimitedBuilder())
    try:
        with file.locating_errors():
            # The text is already decoded, so the encoding in its declaration must not apply again.
            parser.feed(re.sub(r"\A(\s*)<\?xml.*?\?>", r"\1", text, flags=re.DOTALL))
            return parser.close()
    except DefusedXmlException:
        raise file.error("its DOCTYPE defines entities, which netfate does not resolve. Remove them.") from None
    except ParseError as error:
        cause = str(error).partition(":")[0]
        if part is not None:
            raise file.error(f"a part that is packed in it is not valid XML: {cause}.") from None
        raise file.error(f"this is not valid XML: {cause}.", error.position[0]) from None
