"""The parts of Panel and HoloViews that nfff uses although they promise nothing about them.

Setting or overriding a name that a new version has dropped raises no error, and so has to fail here.
"""

import ast
import tomllib
from importlib.metadata import version
from pathlib import Path

import holoviews as hv
import numpy as np
import panel as pn
import panel_material_ui as pmui
import pytest
from bokeh.core.has_props import HasProps
from bokeh.core.property.descriptors import PropertyDescriptor
from bokeh.models import Grid, LinearAxis, Title
from holoviews.plotting.bokeh import BokehRenderer
from packaging.requirements import Requirement
from packaging.version import Version
from panel.custom import JSComponent
from panel.reactive import Syncable
from panel_material_ui.base import MaterialComponent

from helpers import ROOT
from nfff_dashboards.solids import SolidView

OWNERS = {
    "_connected": pn.state,
    "_debounce": pmui.FloatSlider,
    "_esm": JSComponent,
    "_esm_base": MaterialComponent,
    "_get_default": PropertyDescriptor,
    "_handle_msg": JSComponent,
    "_loaded": hv.extension,
    "_overridden_defaults": HasProps,
    "_priority_changes": pmui.TextInput,
    "_process_param_change": Syncable,
    "_rename": JSComponent,
    "_render_esm": MaterialComponent,
    "_stylesheets": JSComponent,
}
"""Each private name of another package that the source uses, with what has it."""
NAMED_TUPLES = {"_asdict", "_field_defaults", "_fields", "_make", "_replace"}


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


def nodes(folder):
    return [node for path in (ROOT / folder).rglob("*.py") for node in ast.walk(ast.parse(path.read_text("utf-8")))]


def is_on_self(attribute):
    return isinstance(attribute.value, ast.Name) and attribute.value.id in ("self", "cls")


def members(source):
    """The names that classes define in their bodies or on `self`."""
    for node in source:
        if isinstance(node, ast.Attribute) and is_on_self(node) and isinstance(node.ctx, ast.Store):
            yield node.attr
        for member in node.body if isinstance(node, ast.ClassDef) else ():
            if isinstance(member, ast.FunctionDef):
                yield member.name
            elif isinstance(member, ast.Assign | ast.AnnAssign):
                yield from map(ast.unparse, getattr(member, "targets", None) or [member.target])


def test_every_private_name_that_is_taken_from_another_package_or_overridden_is_listed():
    source = nodes("nfff_core/plot") + nodes("dashboards/nfff_dashboards")
    ours = set(members(source))
    used = {node.attr for node in source if isinstance(node, ast.Attribute) and not is_on_self(node)}
    overridden = ours & set(dir(JSComponent))
    borrowed = set(filter(is_private, (used - ours - NAMED_TUPLES) | overridden))
    assert "_debounce" in borrowed and "_esm" in borrowed
    assert borrowed - set(OWNERS) == set()


@pytest.mark.parametrize("name", OWNERS)
def test_a_private_name_is_still_there(name):
    owner = OWNERS[name]
    assert hasattr(owner, name), f"{owner} has lost {name}, which nfff relies on."


def test_a_rendered_plot_still_has_the_parts_that_live_figures_change():
    picture = hv.Image(np.eye(2)) * hv.Points([(0, 0, 1), (1, 1, 2)], vdims="level").opts(
        color="level", backend="bokeh"
    )
    image, points = BokehRenderer.instance(theme=None).get_plot(picture).subplots.values()
    assert {"source", "glyph", "glyph_renderer", "color_mapper"} <= set(image.handles)
    assert "color_color_mapper" in points.handles and "cmap" in image.style[image.cyclic_index]
    columns = image.get_data(hv.Image(np.ones((2, 2))), image.current_ranges, {})[0]
    assert set(columns) == set(image.handles["source"].data)


def test_a_remembered_default_is_bokehs_own_and_yields_to_a_theme_and_no_list_is_shared():
    for model in [kind() for kind in (Grid, LinearAxis, Title)] * 2:
        for descriptor in map(model.lookup, model.properties()):
            if isinstance(descriptor, PropertyDescriptor) and not descriptor.has_unstable_default(model):
                assert descriptor._get_default(model) == descriptor.instance_default(model), descriptor.name
    themed, plain = Title(), Title()
    themed.apply_theme({"text_color": "red"})
    themed.tags.append("one")
    assert (themed.text_color, plain.text_color, plain.tags) == ("red", "#444444", [])
    themed.unapply_theme()
    assert themed.text_color == "#444444"


def test_panel_still_ships_the_script_that_draws_solids():
    assert (Path(pn.__file__).parent / SolidView.script.replace("static/extensions/panel", "dist")).is_file()


@pytest.mark.parametrize("package", ["bokeh", "holoviews", "panel", "panel-material-ui"])
def test_no_newer_series_is_allowed_than_the_one_under_test(package):
    dependencies = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]
    allowed = next(needed.specifier for needed in map(Requirement, dependencies) if needed.name == package)
    tried = Version(version(package))
    assert tried in allowed and f"{tried.major}.{tried.minor + 1}" not in allowed
