"""What the lists and number fields make of an entry, and how they follow their parameters."""

import param
import pytest

from nfff_dashboards.controls import choice, number_field, several_choices


class Form(param.Parameterized):
    level = param.Number(60, label="To")
    points = param.Integer(5, bounds=(2, 500), label="Points")
    gain = param.Number(None, bounds=(0, None), inclusive_bounds=(False, True), label="Gain")
    floor = param.Selector(objects={"Low": -100, "High": -40})
    bands = param.ListSelector([], objects={"X": 10e9, "Ku": 15e9})


@pytest.mark.parametrize(
    "entry, number",
    [("70", 70), ("1e-3", 0.001), ("0,5", 0.5), ("0,125", 0.125), (" −2,25 ", -2.25), (".5", 0.5), ("1,5E2", 150)],
)
def test_a_number_is_read_as_people_write_it(entry, number):
    form = Form()
    field = number_field(form.param.level)
    field.enter(entry)
    assert (form.level, float(field.display["text"]), field.display["problem"]) == (number, number, "")


@pytest.mark.parametrize(
    "name, entry, words, mended, number",
    [
        ("level", "6,070", "Write 6070 or 6.070. To stays 60.", "6.070", 6.07),
        ("level", "1,000.5", "'1,000.5' is not a number", "1e-3", 0.001),
        ("level", "1e999", "is not a number", "70", 70),
        ("level", "nan", "is not a number", "0.5", 0.5),
        ("level", "", "Write one like 70", "70", 70),
        ("points", "2.5", "not a whole number. Points stays 5.", "1e2", 100),
        ("points", "1", "at least 2", "2", 2),
        ("points", "501", "at most 500", "500", 500),
        ("gain", "0", "more than 0. Gain stays empty.", "", None),
    ],
)
def test_an_unusable_number_is_refused_aloud_until_it_is_mended(name, entry, words, mended, number):
    form = Form()
    field = number_field(form.param[name])
    field.enter(entry)
    assert words in field.display["problem"] and getattr(form, name) == Form.param[name].default
    field.enter(mended)
    assert (getattr(form, name), field.display["problem"]) == (number, "")


def test_lists_follow_their_parameters_both_ways():
    form = Form()
    floor, bands = choice(form.param.floor), several_choices(form.param.bands)
    floor.enter("High")
    bands.enter(["X", "Ku"])
    assert (form.floor, form.bands) == (-40, [10e9, 15e9])
    form.param.floor.objects = {"Lowest": -160, "High": -40}
    form.param.update(floor=-160, bands=[15e9])
    assert floor.display["labels"] == ["Lowest", "High"]
    assert (floor.display["chosen"], bands.display["chosen"]) == ("Lowest", ["Ku"])
    floor.enter("Low")
    assert form.floor == -160 and "no longer on offer" in floor.display["problem"]
