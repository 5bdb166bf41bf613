"""What a class does to an explorer: saves and reopens it, squeezes it, and uploads big files."""

import nbformat
import pytest
from playwright.sync_api import expect

from tests.browser import lab

pytestmark = lab.MARKS
CODE = """
import epilab as ep

def view(people, contacts, file):
    run = ep.simulate(ep.models.SIR, {"beta": 0.5, "gamma": 0.1}, {"S": people, "I": 1}, 100)
    return run[["S"]], run[["I"]], f"{len(file or b''):,} bytes"

ep.explore(
    view,
    people=ep.Slider(1e6, 1e8, 3.2e7),
    contacts=ep.Slider(10, 1e5, 2400, log=True),
    file=ep.Upload(),
)
"""
WARN_WHILE_BUSY = """
import time, warnings
import matplotlib.pyplot as plt

ep.plot({"I": ([0, 1], [1, 2])})
print("busy", flush=True)
stop = time.monotonic() + 6
while time.monotonic() < stop:
    ep.simulate(ep.models.SIR, {"beta": 0.5, "gamma": 0.1}, {"S": 99, "I": 1}, 100)
warnings.warn(f"still heard, with {len(plt.get_fignums())} figure open")
"""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with lab.jupyterlab(folder := tmp_path_factory.mktemp("lab")) as (address, token):
        yield folder, address, token


@pytest.fixture
def opened(server, request):
    """A page on a dense screen whose notebook has been run, its explorer, and its address."""
    folder, address, token = server
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(CODE)], metadata=kernel)
    nbformat.write(notebook, folder / f"{request.node.name}.ipynb")
    url = f"{address}{lab.NOTEBOOKS_AT}/{request.node.name}.ipynb?token={token}&reset"
    with lab.new_page(density=2) as page:
        page.goto(url)
        lab.run_all(page)
        explorer = page.locator(".epilab-explorer")
        expect(explorer.locator("img")).to_have_count(2, timeout=lab.PATIENCE)
        yield page, explorer, url
    lab.stop_kernels(address, token)


def test_a_saved_notebook_shows_its_picture_the_next_day(server, opened):
    page, explorer, url = opened
    pictures = page.locator(".jp-OutputArea img:visible")
    expect(pictures).to_have_count(2)
    page.evaluate("window.jupyterapp.shell.currentWidget.context.save()")
    page.goto("about:blank")
    lab.stop_kernels(*server[1:])
    page.goto(url)
    expect(page.get_by_text("model not found")).to_be_attached(timeout=lab.PATIENCE)
    expect(page.get_by_text("model not found")).to_be_hidden()
    expect(pictures).to_have_count(1)
    assert pictures.evaluate("image => image.naturalWidth") > 500
    assert pictures.get_attribute("alt").startswith("A chart of People")
    lab.run_all(page)
    lab.move_first_control(page, explorer)
    expect(pictures).to_have_count(2)


def test_numbers_are_written_out_and_panels_are_sharp_and_stack(opened):
    page, explorer, _ = opened
    expect(explorer.locator(".widget-readout")).to_have_text(["32,000,000", "2,400"])
    expect(explorer.get_by_role("img", name="A chart of People")).to_have_count(1)
    first, second = explorer.locator("img").all()
    expect(second).to_have_js_property("complete", True)
    assert first.evaluate("image => image.naturalWidth / image.clientWidth") >= 1.99
    assert first.bounding_box()["y"] == second.bounding_box()["y"]
    page.set_viewport_size({"width": 520, "height": 1000})
    page.wait_for_function(
        """() => { const [a, b] = [...document.querySelectorAll('.epilab-explorer img')]
            .map(image => image.getBoundingClientRect()); return b.top >= a.bottom - 1 }"""
    )


def test_an_upload_of_12_mb_arrives(opened, tmp_path):
    page, explorer, _ = opened
    (file := tmp_path / "large.csv").write_bytes(b"1" * 12_000_000)
    with page.expect_file_chooser() as chooser:
        explorer.locator("button.widget-upload").click()
    chooser.value.set_files(file)
    expect(explorer).to_contain_text("12,000,000 bytes", timeout=lab.PATIENCE)
    expect(explorer).to_contain_text("Showing large.csv")


def test_a_slider_moved_while_a_cell_runs_costs_no_warning_and_no_picture(opened):
    page, explorer, _ = opened
    page.evaluate(
        """source => { const panel = window.jupyterapp.shell.currentWidget;
            panel.model.sharedModel.insertCell(1, {cell_type: 'code', source});
            panel.content.activeCellIndex = 1 }""",
        WARN_WHILE_BUSY,
    )
    lab.command(page, "notebook:run-cell")
    expect(page.locator(".jp-OutputArea-output", has_text="busy")).to_be_visible()
    explorer.locator(".noUi-handle").first.focus()
    for _ in range(20):
        page.keyboard.press("ArrowRight", delay=100)
    expect(page.locator(lab.STDERR)).to_contain_text("still heard", timeout=lab.PATIENCE)
    expect(page.locator(lab.STDERR)).to_contain_text("with 1 figure open")
    expect(page.locator(".jp-CodeCell").nth(1).locator(".jp-OutputArea img")).to_have_count(1)
