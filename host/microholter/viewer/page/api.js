// Requests to `holter view`. Addresses are relative, so each carries the token.

export const GONE = "`holter view` has stopped. Run it again, and open the new address that it prints.";

async function fetched(address, options) {
  const response = await fetch(address, options).catch(() => {
    throw new Error(GONE);
  });
  if (!response.ok) throw new Error(await response.text());
  return response;
}

const answer = async (address, options) => (await fetched(`api/${address}`, options)).json();

export const ask = (name, fields = {}) => answer(`${name}?${new URLSearchParams(fields)}`);

export const order = (name, fields = {}) =>
  answer(name, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(fields) });

// Fetched first and not linked to, so that a refusal is told in the page. Gives the file's name.
export async function download(name, fields = {}) {
  const response = await fetched(`${name}?${new URLSearchParams(fields)}`);
  const link = document.createElement("a");
  link.download = decodeURIComponent(response.headers.get("Content-Disposition").split("''")[1]);
  link.href = URL.createObjectURL(await response.blob());
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  return link.download;
}
