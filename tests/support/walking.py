"""A visitor who does things to a page in a random order, and checks it against the library."""

import random
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from nfff_core import InputError

_CONTROLS = """controls => controls.map(control => {
  const label = control.closest(".MuiFormControl-root")?.querySelector("label")?.innerText ?? control.ariaLabel ?? ""
  if (control.type != "range") return [label.trim(), control.value]
  return [label.split(":")[0].trim(), label.includes(":") ? control.value : ""]
})"""
_KEYS = ("ArrowLeft", "ArrowRight", "PageUp", "PageDown")


@dataclass(frozen=True)
class Expected:
    """What the library gives: `texts` for the page's tables and paragraphs, and `curves` by their plot and label."""

    texts: Sequence[str]
    curves: Mapping[tuple[str, str], np.ndarray] = field(default_factory=dict)
    check_export: Callable | None = None
    check_script: Callable | None = None
    """It is given the variables that the page's Python lines leave behind."""


@dataclass(frozen=True, eq=False)
class Page:
    """What can be done on a page.

    Attributes:
        changes: by a control's label, what may be chosen or typed there, or the keys that may be pressed on a slider.
        expected: gives `Expected` from the controls' values by their labels, or raises an `InputError`.
        buttons: further ones to press, such as tabs.
        export: the label of a download, after those of what has to be opened to reach it.
        folds: what is opened on arrival.
        run: the button that computes, if a change does not.
    """

    query: str
    changes: Mapping[str, Sequence[str]]
    expected: Callable[[dict[str, str]], Expected]
    buttons: Sequence[str] = ()
    export: Sequence[str] = ()
    folds: Sequence[str] = ()
    run: str = ""


def slider(*more):
    return (*_KEYS, *more)


@cache
def _expected(page, settings):
    try:
        return page.expected(dict(settings))
    except InputError:
        return None


class Walk:
    """Each round does every action once and changes a control three times, in an order that the `seed` picks."""

    def __init__(self, visitor, page, seed):
        self.visitor, self.page, self.random, self.steps = visitor, page, random.Random(seed), []

    def go(self, rounds):
        actions = [self.change] * 3 + [self.press, self.keep, self.cancel, self.reload, self.go_back, self.export]
        try:
            self._unfold()
            for _ in range(rounds):
                for action in self.random.sample(actions, len(actions)):
                    self.steps.append(action.__name__)
                    action()
            if (expected := self.check()) and expected.check_script:
                exec(self._find("pre").inner_text(), variables := {})
                expected.check_script(variables)
        except Exception as error:
            error.add_note(f"At {self.visitor.page.url} with {self.settings()}, after {self.steps}")
            error.add_note(f"The page says {self._find('[role=alert], [role=status]').all_inner_texts()}")
            raise

    def settings(self):
        """The values that the controls show, by their labels. That of a slider which is not set is empty."""
        return dict(self._find("select, input:is([type=text], [type=range])").evaluate_all(_CONTROLS))

    def check(self):
        """Wait for the library's numbers, which it returns, or else for a refusal with nothing to take away."""

        def has_arrived():
            if self._find("progress").count():
                return False
            if self._button("Run again").count():
                self._try_to_press("Run again")
                return False
            if self._button("Run").count() and self.visitor.page.get_by_text("Press Run").count():
                self.visitor.press(self.page.run)
                self.visitor.page.wait_for_timeout(200)
            polled.append(expected := self._expected())
            return self._is_refused() if expected is None else self._shows(expected)

        polled = []
        self.visitor.until(lambda: self.page.changes.keys() & self.settings().keys())
        self.visitor.until(has_arrived)
        return polled[-1]

    def change(self):
        """It does not wait for the result, so that the next action may overtake it."""
        browser, before = self.visitor.page, self.settings()
        address, entries = browser.url, browser.evaluate("history.length")
        label = self.random.choice([label for label in self.page.changes if label in before])
        entry = self.random.choice([entry for entry in self.page.changes[label] if entry != before[label]])
        self.steps.append((label, entry))
        if _KEYS[0] in self.page.changes[label]:
            handle = self.visitor.slider(label)
            position = handle.input_value()
            handle.press(entry)
            if handle.input_value() == position:
                return
        elif (control := browser.get_by_label(label, exact=True).filter(visible=True)).evaluate("c => !c.options"):
            control.fill(entry)
            control.press("Enter")
        else:
            control.select_option(entry)
        self.visitor.until(lambda: browser.url != address)
        assert browser.evaluate("history.length") == entries

    def press(self):
        if self.page.buttons and self.check():
            self.steps.append(label := self.random.choice(self.page.buttons))
            self.visitor.press(label)

    def keep(self):
        if self._button("Keep").count() and self.check():
            kept = self._find("button", has_text="✕ Kept")
            count = kept.count()
            self._press_until("Keep", lambda: kept.count() > count)

    def cancel(self):
        self.change()
        if self.page.run:
            self.visitor.press(self.page.run)
        self._try_to_press("Cancel")

    def reload(self):
        self.check()
        before = self.settings()
        self.visitor.page.reload()
        self._unfold()
        self.visitor.until(lambda: self.settings() == before)

    def go_back(self):
        self.check()
        before, address = self.settings(), self.visitor.page.url
        self.visitor.press("Papers" if "page=plan" in address else "Plan")
        self.visitor.until(lambda: self.visitor.page.url != address)
        self.visitor.page.go_back()
        self.visitor.until(lambda: (self.settings(), self.visitor.page.url) == (before, address))

    def export(self):
        if self.page.export and (expected := self.check()):
            *folds, label = self.page.export
            for fold in folds if not self._button(label).count() else ():
                self.visitor.press(fold)
            downloads = []
            self.visitor.page.once("download", lambda download: downloads.append(download))
            self._press_until(label, lambda: downloads)
            expected.check_export(downloads[0].path())

    def _unfold(self):
        for title in self.page.folds:
            self.visitor.press(title)
        self.check()

    def _expected(self):
        return _expected(self.page, tuple(self.settings().items()))

    def _shows(self, expected):
        words = " ".join(self._find("td, p, .tiles").all_inner_texts())
        if self.visitor.page.get_by_text("dimmed").filter(visible=True).count():
            return False
        lines = ((self.visitor.line(*key), values) for key, values in expected.curves.items())
        return all(text in words for text in expected.texts) and all(_agree(*pair) for pair in lines)

    def _is_refused(self):
        offers = '[title^="Save for a paper"], pre, button:enabled:has([data-testid=FileDownloadIcon])'
        can_keep = self._button("Keep").and_(self._find(":enabled")).count()
        return self._find(".notice.error").count() and not (self._find(offers).count() or can_keep)

    def _press_until(self, label, has_worked):
        """A press is refused if the result falls behind at that moment, as it may while a tab is still being drawn."""
        self.visitor.press(label)
        try:
            self.visitor.until(has_worked, 15)
        except AssertionError:
            self.visitor.press(label)
            self.visitor.until(has_worked)

    def _try_to_press(self, label):
        """The work may end before the button comes, or under the pointer."""
        from playwright.sync_api import TimeoutError as NotInTime

        with suppress(NotInTime):
            self._button(label).click(timeout=1200)

    def _button(self, label):
        return self._find("button", has=self.visitor.page.get_by_text(label, exact=True))

    def _find(self, selector, **conditions):
        return self.visitor.page.locator(selector, **conditions).filter(visible=True)


def _agree(shown, values):
    """A plot holds what lies under its floor at that floor."""
    if shown.shape != values.shape or not np.isfinite(shown).any():
        return False
    return np.allclose(shown, np.maximum(values, np.nanmin(shown)), rtol=1e-4, atol=1e-3, equal_nan=True)
