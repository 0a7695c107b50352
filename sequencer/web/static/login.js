// The token is typed once, or comes in a link as #token=..., which a browser sends to nobody.

import { $, setText } from "./dom.js";

// The console and the editor share theirs. Each player's page has its own.
const KEY = /^\/(stage|mix)\b/.test(location.pathname) ? `tsq${location.pathname.replaceAll("/", "-")}-token` : "tsq-token";

export function remember(token) {
  try {
    localStorage.setItem(KEY, token);
  } catch {
    // Storage is off, so it has to be typed again after a reload.
  }
  return token;
}

function linkedToken() {
  const linked = new URLSearchParams(location.hash.slice(1).replaceAll("+", "%2B")).get("token");
  if (linked) history.replaceState(null, "", location.pathname);
  return linked && remember(linked);
}

export function knownToken() {
  try {
    return linkedToken() || (localStorage.getItem(KEY) ?? "");
  } catch {
    return "";
  }
}

export async function askForToken(wasWrong) {
  const dialog = $("#login");
  setText("#login-note", wasWrong ? "That is not the token." : "This device will remember it.");
  dialog.onclose = () => dialog.showModal(); // there is nothing to go back to
  dialog.showModal();
  $("#token").select();
  const token = await new Promise((resolve) => {
    dialog.onsubmit = (event) => {
      event.preventDefault();
      resolve(remember($("#token").value.trim()));
    };
    // A link that is opened in this very tab does not load the page again.
    window.onhashchange = () => {
      const linked = linkedToken();
      if (linked) resolve(linked);
    };
  });
  dialog.onclose = null;
  window.onhashchange = linkedToken;
  dialog.close();
  return token;
}
