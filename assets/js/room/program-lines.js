// The few lines that connect a user's own program to a run.

/**
 * @typedef {object} Connection
 * @property {string} url Of the run.
 * @property {boolean} guarded The server needs its access code, which the lines ask for and never show.
 * @property {string[]} seen
 * @property {[string, number][]} inputs Each actuator, and where it stands.
 */

const PAUSE_S = 0.02;

/** @param {Connection} connection */
function python({ url, guarded, seen, inputs }) {
  const moves = inputs.map(([name, value]) => `${JSON.stringify(name)}: ${value}`);
  const code = 'code = os.getenv("WWTP_ACCESS_CODE") or input("Access code: ")\n';
  return `import json, ${guarded ? "os, " : ""}time
from urllib import error, request

def control(seen):
    # seen: ${seen.map((name) => JSON.stringify(name)).join(", ")}
    return {${moves.length > 1 ? `\n${moves.map((move) => `        ${move},\n`).join("")}    ` : moves[0]}}

url = ${JSON.stringify(url)}
${guarded ? code : ""}
def call(path, body=None):
    data = body and json.dumps(body).encode()
    asked = request.Request(url + path, data${guarded ? ', {"X-Access-Code": code.encode()}' : ""})
    try:
        return json.load(request.urlopen(asked))
    except error.HTTPError as refusal:
        raise SystemExit(refusal.read().decode())

reply = call("/seen")
while not reply["done"]:
    reply = call("/step", {"inputs": control(reply["seen"])})
    time.sleep(${PAUSE_S})  # only so that you can watch
`;
}

/**
 * Octave can post only a form, so the inputs go as one of its fields. Its webread leaves the options set to GET.
 * @param {Connection} connection
 */
function matlab({ url, guarded, inputs }) {
  const text = (/** @type {string} */ words) => `'${words.replaceAll("'", "''")}'`;
  const code = `code = getenv('WWTP_ACCESS_CODE');
if isempty(code), code = input('Access code: ', 's'); end
web.HeaderFields = {'X-Access-Code', code};
`;
  return `url = ${text(url)};
web = weboptions('ContentType', 'text', 'Timeout', 60);
${guarded ? code : ""}
reply = jsondecode(webread([url '/seen'], web));
web.RequestMethod = 'post';
inputs = containers.Map();
while ~reply.done
    seen = reply.seen;  % disp(seen) shows its fields
${inputs.map(([name, value]) => `    inputs(${text(name)}) = ${value};`).join("\n")}
    reply = jsondecode(webwrite([url '/step'], 'inputs', jsonencode(inputs), web));
    pause(${PAUSE_S});  % only so that you can watch
end
`;
}

/** @type {Record<string, (connection: Connection) => string>} */
export const LANGUAGES = { Python: python, "MATLAB or Octave": matlab };
