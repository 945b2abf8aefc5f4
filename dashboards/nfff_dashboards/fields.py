"""Lists and number fields made of the browser's own controls, which work with keys and fingers as on any other site.

No key opens panel-material-ui's lists, and its number fields add typed digits to the old ones and drop what they cannot read.
"""

import math
import re
from typing import Any, ClassVar, Self

import param
from panel.custom import JSComponent

_STYLE = """
:host { --accent: var(--panel-primary-color, #14558f); min-width: 0; }
fieldset { min-width: 0; margin: -8px 0 0; padding: 0 8px; border: 1px solid #8888; border-radius: 4px; font-size: 14px; }
fieldset.large, .large legend { font-size: 17px; }
fieldset:focus-within { border-color: var(--accent); }
fieldset:disabled { opacity: 0.5; }
legend { box-sizing: border-box; max-width: 100%; padding: 0 5px; font-size: 11px; line-height: 16px; opacity: 0.75;
         white-space: nowrap; overflow: hidden; text-overflow: ellipsis; }
legend::after { content: "i"; display: inline-block; width: 1.15em; margin-left: 0.6em; border: 1px solid; border-radius: 50%;
         font-size: 0.75em; line-height: 0.9em; text-align: center; vertical-align: 0.1em; }
[title=""] legend::after { display: none; }
select, input[type=text], summary { box-sizing: border-box; width: 100%; height: 29px; padding: 0 5px 5px; border: 0;
         font: inherit; color: inherit; background: none; outline: none; text-overflow: ellipsis; }
fieldset:has(:focus-visible) { box-shadow: 0 2px var(--accent); }
select { padding-left: 1px; cursor: pointer; }
option { color: var(--panel-on-surface-color, CanvasText); background: var(--panel-surface-color, Canvas); }
summary { line-height: 24px; white-space: nowrap; overflow: hidden; cursor: pointer; }
details div { max-height: 220px; overflow-y: auto; }
details label { display: flex; align-items: center; gap: 6px; padding: 4px 0; accent-color: var(--accent); }
[role=alert] { margin: 3px 4px 0; font-size: 12.5px; color: var(--danger-bg-color, #d32f2f); overflow-wrap: anywhere; }
"""
_FRAME = """
const make = (tag, properties, ...children) => {
  const element = Object.assign(document.createElement(tag), properties)
  element.append(...children)
  return element
}
export function render({model}) {
  // Until the server has answered the latest entry, what it sends is older than what the visitor sees.
  let awaited = null
  const {element, named, show} = control(entry => model.send_msg({entry, serial: awaited = Math.random()}))
  const legend = make("legend"), frame = make("fieldset", {}, legend, element), place = make("div", {}, frame)
  const draw = () => {
    legend.textContent = named.ariaLabel = model.label
    frame.title = named.ariaDescription = model.description
    frame.disabled = model.disabled
    frame.classList.toggle("large", model.large)
    const {answered, problem, ...content} = model.display
    if (awaited !== null && answered !== awaited) return
    awaited = null
    show(content)
    named.ariaInvalid = Boolean(problem)
    place.querySelector("[role=alert]")?.remove()
    if (problem) place.append(make("p", {role: "alert"}, problem))
  }
  for (const name of ["label", "description", "disabled", "large", "display"]) model.on(name, draw)
  draw()
  return place
}
"""
"""The script that all fields share. Each adds a function `control(enter)`, which gives its `element`, the part that is `named`
by the label, and a function to `show` content."""


class Field(JSComponent):
    """A control in a labelled frame. The browser sends what was entered, and shows what the server made of it."""

    value: Any = param.Parameter()
    label = param.String()
    description = param.String(doc="The tooltip.")
    disabled = param.Boolean(False)
    large = param.Boolean(False, doc="Whether the type is for a projector.")
    display = param.Dict(doc="What the browser shows.")

    _rename: ClassVar[dict[str, str | None]] = {"value": None}
    _stylesheets = [_STYLE]  # noqa: RUF012

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self._answered: Any = None
        self._show()

    @classmethod
    def from_param(cls, parameter: param.Parameter, **options: Any) -> Self:
        """A control whose value is that of a `parameter` of some object, whichever of the two is changed."""
        owner: Any = parameter.owner
        name = str(parameter.name)
        described = {"label": parameter.label, "description": parameter.doc or "", "value": getattr(owner, name)}
        field = cls(**described | options)

        def to_owner(_: param.parameterized.Event) -> None:
            if field.value != getattr(owner, name):
                setattr(owner, name, field.value)

        field.param.watch(to_owner, "value")
        owner.param.watch(lambda _: field.param.update(value=getattr(owner, name)), name)
        owner.param.watch(lambda event: field.param.update(label=event.new), name, what="label")
        return field

    def enter(self, entry: Any) -> None:
        """Take what a visitor has chosen or typed. What is unusable leaves the value as it is, with a message."""
        try:
            value = self._read(entry)
        except ValueError as error:
            self._show(problem=str(error))
        else:
            self.value = value
            self._show()

    def _handle_msg(self, data: Any) -> None:
        self._answered = data["serial"]
        self.enter(data["entry"])

    @param.depends("value", watch=True)
    def _show(self, problem: str = "") -> None:
        self.display = self._content() | {"answered": self._answered, "problem": problem}

    def _content(self) -> dict[str, Any]:
        """The argument of the browser's `show`."""
        raise NotImplementedError

    def _read(self, entry: Any) -> Any:
        """The value that an entry stands for. A ValueError says why there is none."""
        raise NotImplementedError


class _List(Field):
    """A control with `options`. The browser knows them by their labels alone, so their values may be any objects."""

    options: Any = param.ClassSelector(default=[], class_=(dict, list), doc="The values, or the values by label.")

    _rename: ClassVar[dict[str, str | None]] = {"value": None, "options": None}

    @classmethod
    def from_param(cls, parameter: Any, **options: Any) -> Self:
        field = super().from_param(parameter, **{"options": dict(parameter.get_range())} | options)

        def follow(_: param.parameterized.Event) -> None:
            field.options = dict(parameter.get_range())

        parameter.owner.param.watch(follow, parameter.name, what="objects", onlychanged=False)
        return field

    @property
    def _by_label(self) -> dict[str, Any]:
        pairs = self.options.items() if isinstance(self.options, dict) else zip(self.options, self.options)
        return {str(label): value for label, value in pairs}

    @param.depends("options", watch=True)
    def _show_options(self) -> None:
        self._show()

    def _option(self, label: str) -> Any:
        if label not in self._by_label:
            raise ValueError(f"'{label}' is no longer on offer. Choose again.")
        return self._by_label[label]


class DropDown(_List):
    """One of the `options`, by default the first. A value that is none of them shows as an empty field."""

    _esm = (
        _FRAME
        + """
    function control(enter) {
      const element = make("select", {onchange: () => enter(element.value)})
      const show = ({labels, chosen}) => {
        if (JSON.stringify(labels) != JSON.stringify([...element.options].map(option => option.value))) {
          element.replaceChildren(...labels.map(label => new Option(label, label)))
        }
        element.selectedIndex = labels.indexOf(chosen)
      }
      return {element, named: element, show}
    }"""
    )

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        if "value" not in options:
            self.value = next(iter(self._by_label.values()), None)

    def _content(self) -> dict[str, Any]:
        chosen = next((label for label, value in self._by_label.items() if value == self.value), None)
        return {"labels": list(self._by_label), "chosen": chosen}

    def _read(self, entry: str) -> Any:
        return self._option(entry)


class SeveralChoices(_List):
    """Any number of the `options`, as tick boxes that fold away under a line that names the ticked ones."""

    value: Any = param.List([])

    _esm = (
        _FRAME
        + """
    function control(enter) {
      const summary = make("summary"), list = make("div"), element = make("details", {}, summary, list)
      const boxes = () => [...list.querySelectorAll("input")]
      list.onchange = () => enter(boxes().filter(box => box.checked).map(box => box.value))
      element.onkeydown = event => {
        const stops = [summary, ...boxes()], step = {ArrowDown: 1, ArrowUp: -1}[event.key]
        if (!step && event.key != "Escape") return
        event.preventDefault()
        element.open = Boolean(step)
        stops[step ? stops.indexOf(event.target) + step : 0]?.focus()
      }
      const show = ({labels, chosen}) => {
        if (JSON.stringify(labels) != JSON.stringify(boxes().map(box => box.value))) {
          list.replaceChildren(...labels.map(value => make("label", {}, make("input", {type: "checkbox", value}), value)))
        }
        for (const box of boxes()) box.checked = chosen.includes(box.value)
        summary.textContent = chosen.join(", ") || "Choose…"
      }
      return {element, named: summary, show}
    }"""
    )

    def _content(self) -> dict[str, Any]:
        chosen = [label for label, value in self._by_label.items() if value in self.value]
        return {"labels": list(self._by_label), "chosen": chosen}

    def _read(self, entry: list[str]) -> list[Any]:
        return [self._option(label) for label in entry]


class NumberField(Field):
    """A number that is typed. It is taken on Enter or on leaving the field, which always shows the number in force."""

    _esm = (
        _FRAME
        + """
    function control(enter) {
      let is_edited = false
      const finish = () => {
        if (is_edited) enter(element.value)
        is_edited = false
      }
      const element = make("input", {type: "text", autocomplete: "off", spellcheck: false, onblur: finish,
        oninput: () => is_edited = true, onkeydown: event => { if (event.key == "Enter") finish() }})
      const show = ({text}) => {
        if (is_edited || element.value == text) return
        element.value = text
        // The visitor may just have tabbed in, and what is typed next must still replace the number.
        if (element.matches(":focus")) element.select()
      }
      return {element, named: element, show}
    }"""
    )

    def __init__(self, declared: param.Number, **options: Any) -> None:
        """`declared` says which numbers are allowed."""
        super().__init__(**options)
        self._declared = declared

    @classmethod
    def from_param(cls, parameter: param.Parameter, **options: Any) -> Self:
        return super().from_param(parameter, declared=parameter, **options)

    def _content(self) -> dict[str, Any]:
        return {"text": "" if self.value is None else f"{self.value:.12g}"}

    def _read(self, entry: str) -> float | None:
        if not entry.strip() and self._declared.allow_None:
            return None
        try:
            return _allowed(_number(entry.strip()), self._declared)
        except ValueError as error:
            raise ValueError(f"{error} {self.label} stays {self._content()['text'] or 'empty'}.") from None


def _number(text: str) -> float:
    """The finite number in a `text`, or a ValueError. A comma is a decimal mark, unless it could as well part thousands."""
    digits = text.replace("−", "-")
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", digits):
        raise ValueError(
            f"'{text}' can be read in two ways. Write {digits.replace(',', '')} or {digits.replace(',', '.')}."
        )
    try:
        number = float(digits.replace(",", "."))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise ValueError((f"'{text[:20]}' is not a number. " if text else "") + "Write one like 70, 0.5 or 1e-3.")
    return number


def _allowed(number: float, declared: param.Number) -> float:
    """The `number` in the type of a `declared` parameter, if that can hold it."""
    low, high = declared.bounds or (None, None)
    takes_low, takes_high = declared.inclusive_bounds
    if low is not None and (number < low or (number == low and not takes_low)):
        raise ValueError(f"{number:g} is too small. Write {'at least' if takes_low else 'more than'} {low:g}.")
    if high is not None and (number > high or (number == high and not takes_high)):
        raise ValueError(f"{number:g} is too large. Write {'at most' if takes_high else 'less than'} {high:g}.")
    if not isinstance(declared, param.Integer):
        return number
    if not number.is_integer():
        raise ValueError(f"{number:.12g} is not a whole number.")
    return int(number)
