// Runs a command of the control protocol, and gives its result.

export async function run(command, parameters = {}) {
  const given = Object.entries(parameters).filter(([, value]) => value);
  // Not relative to the document, whose URL may hold a password, which fetch() refuses.
  const url = new URL(`api/${command.replace(" ", "/")}`, location.origin + location.pathname);
  url.search = new URLSearchParams(given);
  const response = await fetch(url, { headers: { "X-Requested-With": "graftd" } }).catch(() => {
    throw new Error("graftd does not answer");
  });
  if (response.headers.get("Content-Type") !== "application/json") throw new Error(await response.text());
  const reply = await response.json();
  if (!reply.ok) throw new Error(reply.error.message);
  return reply.result;
}
