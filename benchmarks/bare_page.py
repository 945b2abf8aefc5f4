"""The least that a page can be, for the dashboard's benchmarks to compare with: one slider and one plot."""

import numpy as np
import panel as pn
import panel_material_ui as pmui
from bokeh.plotting import figure

pn.extension(inline=True)
x, plot = np.linspace(0, 10, 200), figure(name="bare", height=300, sizing_mode="stretch_width")
source = plot.line(x, np.sin(x)).data_source
slider = pmui.FloatSlider(label="Phase", start=0, end=1, step=0.01, value=1)
slider.param.watch(lambda event: source.data.update(y=np.sin(x + event.new)), "value")
pmui.Page(title="Bare", sidebar=[slider], main=[pn.pane.Bokeh(plot)]).servable()
