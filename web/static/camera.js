// This uses a phone's camera as the scanner. The server decodes the pictures, since not every browser can.

import { call } from "./server.js";

const LONGEST_SIDE = 1280;
const GIVE_UP_MS = 60_000;
const viewfinder = document.querySelector("#viewfinder");
const snapshot = document.querySelector("#snapshot");
const messages = document.querySelector("#scanner").dataset;

async function findCodes(picture, width, height) {
  const scale = Math.min(1, LONGEST_SIDE / Math.max(width, height));
  const canvas = Object.assign(document.createElement("canvas"), { width: width * scale, height: height * scale });
  canvas.getContext("2d").drawImage(picture, 0, 0, canvas.width, canvas.height);
  const jpeg = await new Promise((resolve) => canvas.toBlob(resolve, "image/jpeg", 0.85));
  const response = await call("POST", "/api/camera", jpeg).catch(() => null);
  return response?.ok ? response.json() : [];
}

function stop() {
  for (const track of viewfinder.srcObject?.getTracks() ?? []) track.stop();
  viewfinder.srcObject = null;
  viewfinder.hidden = true;
}

async function scanLive(onCode, onWarning) {
  viewfinder.srcObject = await navigator.mediaDevices.getUserMedia({ video: { facingMode: "environment" } });
  viewfinder.hidden = false;
  await viewfinder.play();
  for (const until = Date.now() + GIVE_UP_MS; viewfinder.srcObject && Date.now() < until; ) {
    const codes = await findCodes(viewfinder, viewfinder.videoWidth, viewfinder.videoHeight);
    if (codes.length === 1 && viewfinder.srcObject) {
      onCode(codes[0]);
      break;
    }
    if (codes.length > 1) onWarning(messages.several);
    await new Promise((resolve) => setTimeout(resolve, 200));
  }
  stop();
}

export function offerCamera(onCode, onWarning) {
  // Browsers give a live picture only over TLS. Without it, the phone's own camera app takes one.
  let isLive = Boolean(navigator.mediaDevices);
  document.querySelector("#camera").addEventListener("click", () => {
    if (viewfinder.srcObject) stop();
    else if (!isLive) snapshot.click();
    else scanLive(onCode, onWarning).catch(() => {
      stop();
      isLive = false;
      snapshot.click();
    });
  });
  snapshot.addEventListener("change", async () => {
    const picture = await createImageBitmap(snapshot.files[0]).catch(() => null);
    const codes = picture ? await findCodes(picture, picture.width, picture.height) : [];
    snapshot.value = "";
    if (codes.length === 1) onCode(codes[0]);
    else onWarning(codes.length ? messages.several : messages.none);
  });
}
