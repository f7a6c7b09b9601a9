"""XML, without entities."""

import re
from xml.etree.ElementTree import Element, ParseError, TreeBuilder

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from netfate.errors import InputError
from netfate.files.text import MOST_DEPTH, UserFile


class _Shallow(TreeBuilder):
    """It drops namespaces."""

    depth = 0

    def start(self, tag: str, attributes: dict[str, str], /) -> Element:
        self.depth += 1
        if self.depth > MOST_DEPTH:
            raise InputError(f"it is nested past the limit of {MOST_DEPTH} levels.")
        return super().start(tag.rpartition("}")[2], attributes)

    def end(self, tag: str, /) -> Element:
        self.depth -= 1
        return super().end(tag.rpartition("}")[2])


def read_xml(file: UserFile) -> Element:
    file.check_count(sum(file.text.count(f"<{tag} ") for tag in ("node", "edge", "link")), "nodes and links")
    parser = DefusedXMLParser(target=_Shallow())
    try:
        with file.placing():
            parser.feed(re.sub(r"\A(\s*)<\?xml.*?\?>", r"\1", file.text, flags=re.DOTALL))
            return parser.close()
    except DefusedXmlException:
        raise file.error("its DOCTYPE defines entities, which netfate does not resolve. Remove them.") from None
    except ParseError as error:
        raise file.error(f"this is not valid XML: {str(error).partition(':')[0]}.", error.position[0]) from None
