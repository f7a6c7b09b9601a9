"""The top level of a scenario."""

import json
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue

from netfate.advice.questions import Advice
from netfate.errors import InputError
from netfate.faults.model import FaultSettings
from netfate.network.components import ComponentOrPart
from netfate.network.flows import FlowChoice
from netfate.network.service import WholeService
from netfate.network.topology import Topology
from netfate.planes.registry import AnyPlane
from netfate.scenario.copies import INPUTS_KEY
from netfate.settings import Count, Name, Settings, Share, Whole
from netfate.studies.registry import AnyStudy
from netfate.studies.workload.settings import Workload

FORMAT = 1


class _Head(Settings):
    format: Literal[1] = 1
    """The version of the scenario format."""
    title: Name | None = None
    topology: Topology | None = None
    """The network. It may be left out if there are components."""
    components: dict[Name, ComponentOrPart] = {}  # noqa: RUF012


class ScenarioSettings(FaultSettings, _Head):
    """A network, the ways it fails, and a question."""

    flows: FlowChoice = None
    """The pairs of nodes whose traffic is measured. The default is all pairs of servers, or of nodes if there are no
    servers, unless the study needs no flows."""
    service: WholeService = None
    """The condition on elements and paths under which the system works."""
    planes: Annotated[dict[Name, AnyPlane], Field(min_length=1, validate_default=True)] = {"ideal": {"kind": "ideal"}}  # type: ignore[dict-item]  # noqa: RUF012
    workload: Workload | None = None
    study: AnyStudy
    advice: Advice | None = None
    sweep: dict[str, list[Any]] | None = None
    """Values to try for some keys, named by their path. Every combination is run."""
    runs: Annotated[Count, Field(le=10**9)] = 100
    """The number of runs. With a precision this is the cap, whose default is 100,000."""
    precision: Annotated[Share, Field(gt=0)] | None = None
    """Do as many runs as it takes to know the main metrics within this share, with 95% confidence."""
    first_run: Count = 1
    """The number of the first run. A run's faults depend on the seed and its number."""
    seed: Whole = 1

    @model_validator(mode="after")
    def _has_elements(self) -> Self:
        if self.topology is None and not self.components:
            raise InputError("this key is missing. Add one, such as topology: {catalog: sndlib/germany50}.", "topology")
        if self.precision and not self.study.judged_by:
            raise InputError("this study has its own precision. Put the key under study.", "precision")
        return self

    @field_validator("planes", mode="before")
    @classmethod
    def _named(cls, planes: Any) -> Any:
        if isinstance(planes, list) or (isinstance(planes, dict) and isinstance(planes.get("kind"), str)):
            raise InputError("give each plane a name, as in planes: {legacy: {kind: ospf}}.")
        return planes

    @field_validator("format", mode="before")
    @classmethod
    def _readable(cls, version: Any) -> Any:
        if version != FORMAT:
            raise InputError(f"this netfate reads format {FORMAT}, not {version!r}. A later format needs an upgrade.")
        return version


class _ForEditors(GenerateJsonSchema):
    def generate(self, *args: Any, **kwargs: Any) -> JsonSchemaValue:
        return {"$schema": self.schema_dialect, **super().generate(*args, **kwargs), "title": "netfate scenario"}

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def json_schema() -> dict[str, Any]:
    """Return the JSON Schema. It has its descriptions and types only if `settings.DESCRIBES` is set."""
    schema = ScenarioSettings.model_json_schema(schema_generator=_ForEditors)
    schema["properties"][INPUTS_KEY] = {"type": "object", "description": "Copies of the input files, made by netfate."}
    return schema


if __name__ == "__main__":
    print(json.dumps(json_schema(), indent=1))
