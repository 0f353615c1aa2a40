"""QR codes, made on this server."""

import flask
import segno

from wwtp_sim.core.errors import InputError

routes = flask.Blueprint("qr", __name__)
_LONGEST = 300


@routes.get("/page/qr")
def qr_code() -> flask.Response:
    """The page sends the link, since only the browser knows the address under which it reached the server."""
    link = flask.request.args.get("link", "")
    if not 0 < len(link.encode()) <= _LONGEST:
        raise InputError(f"A QR code needs a link of 1 to {_LONGEST} characters.")
    code = segno.make(link, error="m", micro=False)
    return flask.jsonify(image=code.png_data_uri(scale=12, border=4))
