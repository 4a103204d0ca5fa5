"""The page's computations. Each runs in a worker, and takes the documents as the page holds them."""

import json
import math
import re
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from camless.board.upload import tables_for
from camless.check import NOMINAL_RPM, axis_index, check_cam
from camless.errors import CamlessError, InputError, KeyedError, LimitError
from camless.export import EXPORT_SUFFIXES, export_cam
from camless.files.cam_file import cam_in
from camless.files.rig_file import rig_in
from camless.files.stamps import Stamps, stamp, stamps_of
from camless.files.toml_file import TomlFile, parse_toml
from camless.machine.made_up_rig import made_up_rig
from camless.mechanisms.cam import Cam
from camless.mechanisms.kinds import KINDS, mechanism_of
from camless.optimise import optimise_cam
from camless.payload.config import encode_rig
from camless.plot import plot_cam
from camless.report.check_text import check_sections
from camless.report.optimise_report import tightest
from camless.rig.jobs import turns_per_cycle
from camless.rig.model import Rig
from camless.rig.wiring import check_wiring
from camless.table.container import checksum
from camless.ui import Json, curves
from camless.ui.editing import plain, with_keys
from camless.ui.forms import all_forms
from camless.ui.workspace import ConfinedFolder, Workspace

_PLOT_SUFFIXES = (".png", ".pdf", ".gif")
_PLACE = re.compile(r"(?:(axis|switch) ([\w-]+): )?([a-z_0-9]+(?:\.[a-z_0-9]+)*|)")


class Designer:
    """`cam` and `rig` are documents; see Workspace."""

    def __init__(self, folder: Path, on_progress: Callable[[float], None]) -> None:
        self._workspace = Workspace(folder)
        self._on_progress = on_progress
        self._last: tuple[str, Stamps, Cam] | None = None

    def forms(self) -> Json:
        return all_forms() | {"exports": [*EXPORT_SUFFIXES, *_PLOT_SUFFIXES]}

    def preview(self, cam: Json | None, rig: Json | None, axis: str | None) -> Json:
        """Whatever can be shown. A rig that is at fault leaves the cam without limits."""
        shown: Json = {"cam_problems": [], "rig_problems": [], "rig_warnings": []}
        loaded_rig = None
        try:
            loaded_rig = self._rig(rig)
            if loaded_rig:
                shown |= {
                    "rig_warnings": check_wiring(loaded_rig),
                    "rig_crc": checksum(encode_rig(loaded_rig)),
                }
        except InputError as error:
            loaded_rig, shown["rig_problems"] = None, self._problems(error, rig)
        try:
            return shown | (self._motion(self._cam(cam), loaded_rig, axis) if cam else {})
        except CamlessError as error:
            return shown | {"cam_problems": self._problems(error, cam)}

    def pictures(self, cam: Json, rig: Json | None, axis: str | None) -> Json:
        from camless.report.ringing_pictures import pictures_under_load

        shown: Json = {"pictures": [], "turning": None, "choices": self._choices(cam)}
        try:
            loaded = self._cam(cam)
        except CamlessError:
            return shown
        try:
            loaded_rig = self._rig(rig)
            index = axis_index(loaded_rig, axis) if loaded_rig else 0
        except InputError:
            loaded_rig, index = None, 0
        rpm = loaded.rpm or NOMINAL_RPM
        pictures = pictures_under_load(loaded, rpm, loaded_rig, index) if loaded_rig else loaded.pictures()
        # The choices have a picture of their own, which can be clicked.
        shown["pictures"] = [
            curves.picture_of(one) for one in pictures if not one.title.startswith("Took outline")
        ]
        return shown | {"turning": loaded.plate and curves.turning_picture(loaded.plate)}

    def optimise(
        self, cam: Json, rig: Json | None, axis: str | None, within: float | None, jerk: float
    ) -> Json:
        if (loaded_rig := self._rig(rig)) is None:
            raise InputError("the fastest cam depends on the motor: choose a rig first")
        loaded = replace(self._cam(cam), text=with_keys(cam["text"], cam["keys"]))
        report = optimise_cam(loaded, loaded_rig, None, axis, within, jerk, on_progress=self._on_progress)
        found: Json = {
            "before": tightest(report.before).described,
            "warnings": report.warnings,
            "document": None,
        }
        if not (report.after and report.text):
            return found
        name = self._workspace.free_name(f"{Path(cam['name']).stem}-fast.toml")
        keys = plain(parse_toml(Path(name), report.text).keys)
        return found | {
            "after": tightest(report.after).described,
            "gain": report.gain,
            "deviation": report.deviation,
            "curves": curves.curves_of(report.after.cam.motion, loaded.rpm or NOMINAL_RPM),
            "document": {"name": name, "role": "cam", "text": report.text, "keys": keys, "stamp": None},
        }

    def export(self, cam: Json, rig: Json | None, axis: str | None, suffix: str) -> bytes:
        if suffix not in (*EXPORT_SUFFIXES, *_PLOT_SUFFIXES):
            raise InputError(f"there is no format {suffix}")
        write = plot_cam if suffix in _PLOT_SUFFIXES else export_cam
        with tempfile.TemporaryDirectory(prefix="camless-") as folder:
            write(
                self._cam(cam),
                path := Path(folder, f"cam{suffix}"),
                rig=self._rig(rig),
                axis=axis if rig else None,
            )
            return path.read_bytes()

    def rig_for(self, cam: Json | None, rig: Json | None) -> Rig:
        """The page's, or for a bench one that suits the cam."""
        if loaded_rig := self._rig(rig):
            return loaded_rig
        if cam is None:
            raise InputError("choose a rig, or a cam for which one can be made up")
        loaded = self._cam(cam)
        return made_up_rig([loaded], 2 * (loaded.rpm or NOMINAL_RPM))

    def table(
        self, cam: Json, rig: Rig, axis: str, rpm: float | None, plotted: str | None
    ) -> tuple[str, bytes, float]:
        """Its name, its bytes and the shaft's turns in a cycle. Raises LimitError unless it runs at `rpm`.

        `plotted` is the fingerprint of the motion that the user sees.
        A feed's travel is left to the board, which knows where the axis stands and how long it is to run.
        """
        loaded, index = self._cam(cam), axis_index(rig, axis)
        if plotted not in (None, curves.fingerprint(loaded.motion)):
            raise InputError(
                "a file that this cam names has changed on disk. See the new plots, and press again"
            )
        if loaded.motion.advance:
            rig = rig.without_travel(index)
        if errors := check_cam(loaded, rig, rpm, axis).errors:
            raise LimitError(" ".join(errors))
        return *tables_for([loaded], rig)[0], float(turns_per_cycle([loaded], rig))

    def _motion(self, cam: Cam, rig: Rig | None, axis: str | None) -> Json:
        report = check_cam(cam, rig, None, axis if rig else None, 1 if cam.motion.advance else None)
        limits: list[list[float]] = [[], [], [], []]
        if rig:
            keys = rig.axis[axis_index(rig, axis)]
            limits[0] = [end for end in keys.travel if math.isfinite(end)]
            limits[1:3] = ([-most, most] for most in (keys.speed_limit, keys.accel_limit))
        return {
            "rpm": report.rpm,
            "units": [cam.unit_of(order) for order in range(4)],
            "fingerprint": curves.fingerprint(cam.motion),
            "curves": curves.curves_of(cam.motion, report.rpm),
            "unquiet": cam.unquiet and curves.curves_of(cam.unquiet.motion, report.rpm),
            "jumps": curves.jumps_of(cam),
            "limits": limits,
            "top_speed": report.fit and report.fit.limits[0].described,
            "warnings": report.warnings,
            "errors": report.errors,
            "figures": [section for section in check_sections(report).items() if section[1]],
        }

    def _choices(self, cam: Json) -> Json | None:
        kind = cam["keys"].get("kind")
        if not (isinstance(kind, str) and kind in KINDS and hasattr(model := mechanism_of(kind), "choices")):
            return None
        try:
            mechanism: Any = self._file(cam).validate(model)
            return mechanism.choices(ConfinedFolder(self._workspace.folder)).as_dict()
        except CamlessError:
            return None

    def _file(self, document: Json) -> TomlFile:
        return TomlFile(self._workspace.path_of(document["name"]), [], document["keys"])

    def _rig(self, rig: Json | None) -> Rig | None:
        return rig_in(self._file(rig)) if rig else None

    def _cam(self, cam: Json) -> Cam:
        """A drawing takes seconds to read, so the last cam is kept until its keys or its files change."""
        asked, stamps = json.dumps([cam["name"], cam["keys"]]), Stamps()
        if self._last and self._last[0] == asked and stamps_of(self._last[1]) == self._last[1]:
            return self._last[2]
        folder = ConfinedFolder(self._workspace.folder, partial(stamp, stamps))
        self._last = asked, stamps, cam_in(self._file(cam), folder)
        return self._last[2]

    def _problems(self, error: CamlessError, document: Json | None) -> list[Json]:
        assert document
        reasons = error.reasons if isinstance(error, KeyedError) else [((), str(error))]
        place = f"{self._workspace.folder / document['name']}: "
        return [
            {
                "key": _blamed(key, reason.removeprefix(place), document["keys"]),
                "text": self.tidy(reason.removeprefix(place)),
            }
            for key, reason in reasons
        ]

    def tidy(self, text: str) -> str:
        return text.replace(str(self._workspace.folder / "_")[:-1], "")


def _blamed(key: tuple[str | int, ...], reason: str, keys: Json) -> list[str | int]:
    """A check of several keys at once begins its reason with the one that is most at fault."""
    found = _PLACE.match(reason)
    assert found
    heading, name, dotted = found.groups()
    path = list(key)
    if heading and not key and isinstance(entries := keys.get(heading), list):
        names = [entry.get("name", str(number)) for number, entry in enumerate(entries, start=1)]
        path = [heading, names.index(name)] if name in names else []
    if not key and not heading and "file" in keys and re.split(r"[/\\]", str(keys["file"]))[-1] in reason:
        return ["file"]
    return path + (dotted.split(".") if "_" in dotted or "." in dotted else [])
