// Under --multi-label, the views find a list wherever they would find one class.
function withLists(_, value) {
  if (value?.labels !== null && !Array.isArray(value?.labels)) return value;
  return { ...value, label: value.labels, previous: value.previous_labels, suggested: value.suggested_labels };
}

async function call(path, options) {
  let response;
  try {
    // The origin leaves out a token typed into the address, which fetch would refuse.
    response = await fetch(new URL(`api/v1/${path}`, location.origin + location.pathname), options);
  } catch {
    throw new Error("dynlp does not answer. Is it still running?");
  }
  const body = await response.text().then((text) => JSON.parse(text, withLists)).catch(() => ({}));
  if (!response.ok) throw Object.assign(new Error(body.error ?? response.statusText), { status: response.status, holder: body.holder });
  return body;
}

export const get = (path, query = {}) => call(`${path}?${new URLSearchParams(query)}`);

export const post = (path, body) =>
  call(path, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) });
