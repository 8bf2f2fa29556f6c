"""What the browser tests do again and again."""

import json
import re
from dataclasses import replace

import psutil
from playwright.sync_api import expect

import nanowire_lab as lab
from nanowire_lab.files.designs import design_json, from_record
from nanowire_lab.ui.state.tasks import MY_SAMPLE


def differ(first, second):
    """The share of pixels that have visibly changed."""
    return (abs(first - second).max(axis=2) > 20).mean()


def expect_score(visitor, design):
    score = lab.evaluate(design)
    visitor.page.wait_for_function(
        """goal => [...document.querySelectorAll('.nl-number b')].filter(
            (shown, i) => Math.abs(shown.textContent - goal[i]) < 0.003).length == 2""",
        arg=[score.JHS, score.J2],
        polling=20,
    )


def saved_design(visitor):
    visitor.unfold("Files")
    return from_record(json.loads(visitor.download("Design")[1]))


def open_design(visitor, design, name="design.json"):
    visitor.unfold("Files")
    visitor.upload("design", name, design_json(design))
    expect(visitor.find("notice")).to_contain_text(f"Opened {name}.")


def run_a_while(visitor, steps=20):
    goal = visitor.number("steps") + steps
    visitor.press("Run")
    visitor.wait_until("steps", f">= {goal}")
    visitor.press("Pause")
    expect(visitor.find("state")).to_have_text(re.compile("paused|stopped"))
    visitor.settle()
    return visitor.number("steps"), visitor.find("jhs").text_content()


def _command_of(process):
    """An earlier visitor's kernel may have ended since it was listed."""
    try:
        return " ".join(process.cmdline())
    except psutil.NoSuchProcess:
        return ""


def kernel_of(visitor, server_process):
    """The page names its kernel, which is not the only one: another waits for the next visitor."""
    name = json.loads(visitor.page.locator("#jupyter-config-data").text_content())["kernelId"]
    (kernel,) = [each for each in server_process.children() if name in _command_of(each)]
    return kernel


def leave(visitor, server_process):
    """Close the tab and end its kernel, which would compute on beside the next tests."""
    kernel = kernel_of(visitor, server_process)
    visitor.page.close()
    kernel.kill()


def answered(visitor, name, typed, shown):
    """Type a value, and wait for the page's own way to write it."""
    visitor.fill(name, typed)
    expect(visitor.readout(name)).to_have_value(shown)


def short_sample(visitor):
    """My sample with half a turn, whose spectrum is quick."""
    visitor.visit("My sample")
    answered(visitor, "turns", "0.50", "0.5")
    return replace(MY_SAMPLE.first(), wire=lab.helix(60, 150, 0.5))


def reload(visitor, kept):
    """Once the browser has been sent a text with these letters in it."""
    script = "letters => Object.values(sessionStorage).some(text => text.includes(letters))"
    visitor.page.wait_for_function(script, arg=kept)
    visitor.page.reload()
    expect(visitor.find("notice")).to_contain_text("Your last design is back")
