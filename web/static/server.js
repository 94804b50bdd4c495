// This holds what every page shares: requests to the server, the lab's clock, and the idle lock.

const page = document.body.dataset;
let clockAheadMs = 0;
let idleTimer;

export function newKey() {
  return crypto.getRandomValues(new Uint32Array(4)).join("-");
}

export function call(method, url, body, headers = {}, signal = undefined) {
  const isFile = body instanceof Blob;
  resetIdleTimer();
  return fetch(url, {
    method,
    signal,
    body: isFile ? body : JSON.stringify(body),
    headers: {
      "Content-Type": isFile ? "application/octet-stream" : "application/json",
      "X-CSRF-Token": page.csrf,
      ...headers,
    },
  });
}

export function signInAgain() {
  location.assign(`/login?next=${encodeURIComponent(location.pathname + location.search)}`);
}

// The server locks an idle session by itself. This timer only replaces the page with the sign-in page.
function resetIdleTimer() {
  clearTimeout(idleTimer);
  if (page.idleS) idleTimer = setTimeout(lockIfIdle, (Number(page.idleS) + 25) * 1000);
}

async function lockIfIdle() {
  const response = await fetch("/api/me", { headers: { "X-Unattended": "1" } }).catch(() => null);
  if (response?.status === 401) signInAgain();
  else idleTimer = setTimeout(lockIfIdle, 30_000);
}

// Somebody who fills in a long form is not idle.
let pingedAt = Date.now();
document.addEventListener("input", () => {
  if (!page.idleS || Date.now() - pingedAt < 30_000) return;
  pingedAt = Date.now();
  call("GET", "/api/me").catch(() => null);
});

// Times follow the server's clock, not this computer's.
export function setClock(now) {
  clockAheadMs = Date.parse(now) - Date.now();
  showClock();
}

// The Swedish locale formats a time like ISO 8601.
export function timeIn(timeZone) {
  return new Date(Date.now() + clockAheadMs).toLocaleString("sv-SE", { timeZone });
}

function showClock() {
  const clock = document.querySelector("#clock");
  if (clock) showText(clock, timeIn(page.zone).slice(11, 16));
}

// Setting the same text again would cause a needless layout and repaint.
export function showText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

setClock(page.now);
setInterval(showClock, 1000);
resetIdleTimer();
