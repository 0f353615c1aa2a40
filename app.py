"""Builds the Dash app. `python app.py` serves it, and takes the options of `wwtp-sim serve`."""

import sys
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from dash import Dash

    from components.services import Services
    from wwtp_sim.live.options import ServerOptions


def create_app(services: "Services") -> "Dash":
    from dash import Dash
    from flask import Flask

    from components import callbacks, shell
    from components.pages import uploads
    from components.pages.data import own_plant
    from components.pages.learn import assignments
    from components.pages.learn import routes as learn
    from components.server import api, downloads, guards, page_api, static, visitor
    from wwtp_sim.core.resources import resource

    static.declare_types()
    server = Flask(__name__, static_folder=None)
    server.ensure_sync = lambda func: func  # type: ignore[method-assign]  # asking it of each hook slows every poll
    server.extensions["wwtp-sim"] = services
    guards.install(server, services)
    server.before_request(visitor.note_units)
    server.after_request(visitor.remember)
    for module in (api, page_api, downloads, static, uploads, learn, assignments, own_plant):
        server.register_blueprint(module.routes)
    prefix = services.options.prefix
    app = Dash(
        __name__,
        server=server,  # type: ignore[arg-type]
        title="wwtp-sim",
        update_title=None,
        index_string=shell.INDEX,
        assets_folder=str(resource("assets")),
        assets_path_ignore=["js"],  # modules, which main.js imports
        external_stylesheets=static.stylesheets(prefix),
        external_scripts=static.scripts(prefix),
        requests_pathname_prefix=prefix,
        routes_pathname_prefix="/",
        suppress_callback_exceptions=True,  # a page is built when it is first opened
        prevent_initial_callbacks=True,
        add_log_handler=False,
        enable_mcp=False,
        shared_storage=None,
    )
    shell.install(app, prefix)
    callbacks.install(app)
    guards.seal(app, services)
    return app


def serve(options: "ServerOptions") -> None:
    from components.server.serving import serve_forever

    serve_forever(options, create_app)


if __name__ == "__main__":
    from wwtp_sim.cli import main

    sys.argv.insert(1, "serve")
    main()
