"""Giving a file to a drop zone, and reading a plot."""


def choose_file(page, store, name, content):
    with page.expect_file_chooser() as chooser:
        page.click(f'[data-upload="{store}"] .choose-file')
    chooser.value.set_files({"name": name, "mimeType": "application/octet-stream", "buffer": content})


def plotted(page, wrapper):
    """The traces of the plot inside `wrapper`, by name."""
    plot = page.locator(f"{wrapper} .js-plotly-plot:has(.main-svg)")
    return {
        trace["name"]: trace for trace in plot.evaluate("plot => plot.data.map(({name, x, y, z}) => ({name, x, y, z}))")
    }
