// What the stage page and a mix's page share: a connection with a token of their own.

import { Connection } from "./connection.js";
import { showLost } from "./dom.js";
import { askForToken, knownToken, remember } from "./login.js";
import { linkTrouble } from "./state.js";

export function connectPlayer({ onFrame, onNotice }) {
  const connection = new Connection(location.pathname, {
    onFrame(frame) {
      // If the console's token was typed here, this device keeps only the one for this page.
      if (frame.token !== connection.token) connection.token = remember(frame.token);
      onFrame(frame);
    },
    onState(state) {
      if (document.body.dataset.link !== state) document.body.dataset.link = state;
      showLost(linkTrouble(state, connection.daemon));
    },
    onTokenNeeded: async (wasWrong) => connection.open(await askForToken(wasWrong)),
    onNotice,
  });
  connection.open(knownToken());
  return connection;
}
