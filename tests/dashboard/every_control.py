"""A page with one control of each type and a line that gives their values, for `panel serve`."""

import panel as pn
import panel_material_ui as pmui
import param

from nfff_dashboards import controls, text
from nfff_dashboards.app import SwipesOverSliders
from nfff_dashboards.downloads import Download, download_button
from nfff_dashboards.runner import Runner
from nfff_dashboards.state import ExperimentState


class Form(param.Parameterized):
    one = param.Selector(objects={"First": 1, "Second": 2, "Third": 3})
    several = param.ListSelector([], objects={"Red": "r", "Green": "g", "Blue": "b"})
    number = param.Number(60)
    words = controls.Text("Words", "none", "Any text.")
    row = param.Selector(objects=["Left", "Middle", "Right"])
    file = param.String()
    pressed = param.String(doc="The number and the words at the moment of the press.")


form, state, line = Form(), ExperimentState(), text.pane()


def show(*_):
    values = form.param.values() | {"snr": state.snr and round(state.snr)}
    line.object = text.paragraph("".join(f"{name}={value};" for name, value in values.items()))


form.param.watch(show, list(form.param))
state.param.watch(show, "snr")
row = controls.button_row(options=form.param.row.objects, value=form.row)
row.link(form, value="row")
download = download_button(Download("Download", "a.txt", lambda path: path.write_text("content")), Runner())
parts = [
    controls.choice(form.param.one),
    controls.several_choices(form.param.several),
    controls.number_field(form.param.number),
    controls.text_field(form.param.words),
    pmui.Button(label="Press", on_click=lambda _: form.param.update(pressed=f"{form.number} {form.words}")),
    controls.ExperimentControls(state, shown=["snr"]),
    row,
    controls.upload_button("Upload", "Any file.", lambda files: form.param.update(file=files[0][0])),
    controls.folded({"Fold": [download]}),
]
column = pn.Column(*parts, line, pn.Spacer(height=900), sizing_mode="stretch_width")
pmui.Page(main=[column], header=[SwipesOverSliders(width=0, height=0)], theme_toggle=False).servable()
