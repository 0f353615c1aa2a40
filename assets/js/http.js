// Requests to this server, under whatever sub-path it has.

export const BASE = new URL("../../", import.meta.url);
export const address = (path) => new URL(path, BASE).href;

/** `status` is 0 when the server could not be reached. */
export class Refused extends Error {
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

export async function fetchChecked(path, options = {}) {
  let response;
  try {
    response = await fetch(address(path), options);
  } catch {
    throw new Refused("The server cannot be reached.", 0);
  }
  if (response.ok) return response;
  const reply = await response.json().catch(() => ({}));
  throw new Refused(reply.error ?? `The server answered with status ${response.status}.`, response.status);
}

export const get = async (path, ms = 15000) => (await fetchChecked(path, { signal: AbortSignal.timeout(ms) })).json();

export async function post(path, body = {}) {
  const options = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  return (await fetchChecked(path, options)).json();
}

/** Save a reply as a file. Unlike a plain link, a refusal can be shown in the page. */
export async function download(path) {
  const response = await fetchChecked(path);
  const link = document.createElement("a");
  link.download = /filename=(.+)/.exec(response.headers.get("Content-Disposition"))[1];
  link.href = URL.createObjectURL(await response.blob());
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}
