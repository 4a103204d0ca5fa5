"""The keys of `[follower]`: the physical cam and follower that a motion stands for."""

from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

MAX_LENGTH_MM = 10_000.0
SMALLEST_CAM_MM = 3.0  # across; a smaller one was probably drawn in another unit

Length = Annotated[float, Field(ge=0.001, le=MAX_LENGTH_MM, strict=True)]
Coordinate = Annotated[float, Field(ge=-MAX_LENGTH_MM, le=MAX_LENGTH_MM, strict=True)]
Switch = Annotated[bool, Field(strict=True)]
Shape = Literal["plate", "groove", "barrel", "end"]


class Follower(BaseModel):
    """At master angle 0 the cam lies as drawn, its shaft at the origin and the follower on top.

    A translating follower slides along +Y, on the line x = `offset_mm`. An oscillating one has its
    pivot on the X axis, and its flat face, if it has one, lies `offset_mm` above that pivot.
    On a barrel or an end cam it stands in the same place, and moves along the shaft, towards the eye.
    """

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True)

    shape: Shape | None = None
    """By default, what the model shows, or else a plate."""
    type: Literal["translating", "oscillating"] = "translating"
    """It slides, or it swings about a pivot."""
    tip: Literal["roller", "flat", "knife"] = "knife"
    """A roller, if its radius is given."""
    roller_radius_mm: Annotated[float, Field(ge=0, le=MAX_LENGTH_MM, strict=True)] | None = None
    """A roller moves differently from a knife edge."""
    offset_mm: Coordinate = 0.0
    """Of its line from the shaft, or of a flat face from its pivot."""
    pivot_distance_mm: Length | None = None
    """From the shaft to the pivot."""
    pivot_side: Literal["right", "left"] = "right"
    """Where the pivot is."""
    arm_mm: Length | None = None
    """From the pivot to the tip."""
    base_radius_mm: Length | None = None
    """The cam's least radius. By default, the smallest that passes, or the drawing's own."""
    rotation: Literal["ccw", "cw"] = "ccw"
    """Anticlockwise or clockwise."""
    bore_mm: Annotated[float, Field(ge=0, le=MAX_LENGTH_MM, strict=True)] | None = None
    """Its diameter."""
    thickness_mm: Length = 10.0
    """Of the printed cam."""
    ratio: Annotated[float, Field(ge=1e-4, le=1e4, strict=True)] = 1.0
    """The follower's travel for one unit of the motion."""
    conjugate: Switch = False
    """Adds a second cam, so that no spring is needed."""
    depth_mm: Length | None = None
    """Of a groove, or across an end cam's track."""
    clearance_mm: Annotated[float, Field(ge=0, le=100, strict=True)] = 0.0
    """Added to a groove's width."""
    track_radius_mm: Length | None = None
    """Where the model of a barrel or an end cam is read."""

    @model_validator(mode="before")
    @classmethod
    def _radius_implies_roller(cls, keys: Any) -> Any:
        if isinstance(keys, dict) and "tip" not in keys and keys.get("roller_radius_mm"):
            return {**keys, "tip": "roller"}
        return keys

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.tip == "roller" and not self.roller_radius_mm:
            raise ValueError('a roller needs roller_radius_mm above 0; for a point, write tip = "knife"')
        if self.type == "oscillating":
            needed = ["pivot_distance_mm"] if self.tip == "flat" else ["pivot_distance_mm", "arm_mm"]
            needed = ["arm_mm"] if self.is_axial else needed
            missing = [key for key in needed if getattr(self, key) is None]
            if missing:
                raise ValueError(f"an oscillating follower needs {' and '.join(missing)}")
        elif "type" not in self.model_fields_set and self.pivot_distance_mm is not None:
            raise ValueError('a follower with a pivot needs type = "oscillating"')
        return self

    def geared(self, ratio: float) -> Self:
        """With a mechanism's own `ratio`, unless the file gives one."""
        return self if "ratio" in self.model_fields_set else self.model_copy(update={"ratio": ratio})

    @property
    def sweep_radius_mm(self) -> float:
        """Half of a groove's width."""
        return self.tip_radius_mm + (self.clearance_mm / 2 if self.shape in ("groove", "barrel") else 0.0)

    @property
    def is_axial(self) -> bool:
        """Whether it moves along the shaft."""
        return self.shape in ("barrel", "end")

    @property
    def tip_radius_mm(self) -> float:
        """The roller's radius; 0 for a knife edge or a flat face."""
        return (self.roller_radius_mm or 0.0) if self.tip == "roller" else 0.0

    @property
    def pressure_limit_deg(self) -> float:
        return 60.0 if self.type == "oscillating" else 30.0
