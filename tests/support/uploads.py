"""Giving a file to a drop zone, and reading a plot."""


def choose_file(page, store, name, content):
    with page.expect_file_chooser() as chooser:
        page.click(f'[data-upload="{store}"] .choose-file')
    chooser.value.set_files({"name": name, "mimeType": "application/octet-stream", "buffer": content})


def plotted(page, wrapper):
    """The `Plot`s inside `wrapper` as a reader sees them: by title, all that the pointer can reveal."""
    page.wait_for_selector(f"{wrapper} .chart")
    return page.locator(f"{wrapper} .chart").evaluate_all(
        """(charts) => Object.fromEntries(charts.map((chart) => [
            chart.querySelector("b").textContent,
            [...chart.querySelectorAll("title")].map((title) => title.textContent),
        ]))"""
    )
