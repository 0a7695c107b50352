// Calls to `tsq web --edit`. Whatever goes wrong is thrown as a Refusal.

import { capitalised } from "../dom.js";
import { Refusal } from "./ui.js";

const ROOT = "/edit/api/";
export const MISTAKE = 422; // the status of a change that the show could not be loaded with
const PATIENT_MS = 120_000; // a change is checked first, which can mean reading a whole song

let token = "";

export const useToken = (given) => (token = given);

/** No answer came, so a change may or may not have been made. */
export class NoAnswer extends Refusal {}

const authorization = () => `Bearer ${encodeURIComponent(token)}`;

/** Returns the answer's JSON, or null if it has none. */
export async function call(method, path, { query, body, patienceMs = PATIENT_MS } = {}) {
  const url = `${path.startsWith("/") ? "" : ROOT}${path}${query ? `?${new URLSearchParams(query)}` : ""}`;
  const headers = { Authorization: authorization(), ...(body && { "Content-Type": "application/json" }) };
  let status, text;
  try {
    const response = await fetch(url, { method, headers, body: body && JSON.stringify(body), signal: AbortSignal.timeout(patienceMs) });
    [status, text] = [response.status, await response.text()];
  } catch {
    throw new NoAnswer("tsq did not answer. Check the connection, and whether this was done.");
  }
  return answerOf(status, text);
}

/** Sends one file. Only XMLHttpRequest tells how far it has come. */
export function put(path, file, { onProgress, signal }) {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open("PUT", ROOT + path.split("/").map(encodeURIComponent).join("/"));
    request.setRequestHeader("Authorization", authorization());
    request.upload.onprogress = ({ loaded }) => onProgress(loaded);
    request.onload = () => resolve(request);
    request.onerror = request.onabort = () => reject(new NoAnswer("The connection was lost, or the file could not be read."));
    signal.onabort = () => request.abort();
    request.send(file);
  }).then(({ status, responseText }) => answerOf(status, responseText));
}

function answerOf(status, text) {
  let answer = null;
  try {
    answer = JSON.parse(text);
  } catch {
    // It is empty, or the plain text of a proxy.
  }
  if (status < 300) return answer;
  const message = answer?.message ?? answer?.error ?? `tsq answered with error ${status}.`;
  throw Object.assign(new Refusal(capitalised(message), answer ?? {}), { status, show: answer?.show });
}
