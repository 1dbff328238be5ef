// Pausing and resuming, for the holder of the token.

import {write} from "./format.js";

const dialog = document.getElementById("unlock"), field = document.getElementById("token");
let token = ""; // kept only while the page is open

function askForToken(prompt) {
  write(dialog.querySelector("label"), prompt);
  field.value = dialog.returnValue = "";
  dialog.showModal();
  return new Promise(resolve => {
    dialog.onclose = () => resolve(dialog.returnValue === "send" ? field.value.trim() : "");
  });
}

// A header holds bytes, and the miner compares them with the token's UTF-8.
const asBytes = text => String.fromCharCode(...new TextEncoder().encode(text));

// order returns why the miner did not do as it was told, if it did not.
export async function order(verb, device) {
  for (let prompt = "It is the miner's --api-token."; (token ||= await askForToken(prompt)); prompt = "That token was refused. Try again.") {
    try {
      const response = await fetch(device ? `${verb}?device=${encodeURIComponent(device)}` : verb, {
        method: "POST", headers: {Authorization: `Bearer ${asBytes(token)}`}, signal: AbortSignal.timeout(10000),
      });
      if (response.status !== 403) return response.ok ? "" : `The miner did not ${verb}: ${await response.text()}`;
      token = "";
    } catch {
      return `The miner did not answer the order to ${verb}.`;
    }
  }
  return "";
}
