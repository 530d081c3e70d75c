// Keeps the page fresh by patching what has changed, so that the scroll position, the focus,
// open sections and zoomed charts all stay. When it cannot, it says so. It leaves alone what
// another script fills in, which is marked [data-kept].
(() => {
  "use strict";

  const REFRESH_MILLIS = 10_000;
  const PATIENCE_MILLIS = 15_000;
  const SOON_MILLIS = 2_000;
  let busy = false;
  let triesSoon = 4;

  function patchAttributes(old, fresh) {
    for (const name of old.getAttributeNames()) {
      if (name !== "open" && !fresh.hasAttribute(name)) old.removeAttribute(name);
    }
    for (const { name, value } of fresh.attributes) {
      if (name !== "open" && old.getAttribute(name) !== value) old.setAttribute(name, value);
    }
  }

  // Elements with an id keep their identity when the order changes. The rest match by position.
  function patchChildren(old, fresh) {
    const named = new Map();
    const unnamed = [];
    for (const node of old.childNodes) node.id ? named.set(node.id, node) : unnamed.push(node);
    unnamed.reverse();
    const wanted = [...fresh.childNodes].map((node) => {
      const match = node.id ? named.get(node.id) : unnamed.pop();
      if (match?.nodeName !== node.nodeName) return node;
      patch(match, node);
      return match;
    });
    const kept = new Set(wanted);
    for (const node of [...old.childNodes]) if (!kept.has(node)) node.remove();
    let next = old.firstChild;
    for (const node of wanted) {
      if (node === next) next = next.nextSibling;
      else old.insertBefore(node, next);
    }
  }

  function patch(old, fresh) {
    // A parsed copy has scripts off, so its <noscript> holds elements that would show here.
    if (old.nodeName === "NOSCRIPT" || old.isEqualNode(fresh)) return;
    if (old.hasAttribute?.("data-kept")) return;
    if (old.nodeType !== Node.ELEMENT_NODE) {
      old.nodeValue = fresh.nodeValue;
    } else if (old.hasAttribute("data-chart")) {
      for (const name of ["aria-label", "data-chart"]) old.setAttribute(name, fresh.getAttribute(name));
    } else {
      patchAttributes(old, fresh);
      patchChildren(old, fresh);
    }
  }

  const assetsOf = (page) =>
    [...page.head.querySelectorAll("script, link")]
      .map((element) => element.getAttribute("src") ?? element.getAttribute("href"))
      .join();

  function show(fresh) {
    // After an upgrade, or once a series has its first chart, the page needs other scripts.
    if (assetsOf(fresh) !== assetsOf(document)) return location.reload();
    const focused = document.activeElement;
    const { top } = focused.getBoundingClientRect();
    patch(document.getElementById("page"), fresh.getElementById("page"));
    if (focused !== document.activeElement) focused.focus({ preventScroll: true });
    // What the reader is using stays where it is, even if the text above it grows or shrinks.
    if (focused !== document.body && focused.isConnected && top >= 0 && top < innerHeight) {
      scrollBy(0, focused.getBoundingClientRect().top - top);
    }
    document.title = fresh.title;
    document.body.classList.remove("offline");
    document.getElementById("offline").textContent = "";
    document.dispatchEvent(new Event("refreshed"));
  }

  function showOffline() {
    if (document.body.classList.contains("offline")) return;
    const updated = document.getElementById("updated").textContent;
    document.body.classList.add("offline");
    document.title = `Out of date: ${document.title}`;
    document.getElementById("offline").textContent =
      `Out of date. The daemon is not answering, and this page is from ${updated}.`;
  }

  async function refresh() {
    if (busy) return;
    busy = true;
    try {
      // Not location.href, since fetch refuses an address that holds a password.
      const reply = await fetch(location.origin + location.pathname + location.search, {
        signal: AbortSignal.timeout(PATIENCE_MILLIS),
      });
      const fresh = new DOMParser().parseFromString(await reply.text(), "text/html");
      if (fresh.getElementById("updated")) show(fresh);
      else showOffline();
    } catch {
      showOffline();
    } finally {
      busy = false;
      hurry();
    }
  }

  // The first visit to a series may come before its past has been worked out.
  function hurry() {
    if (document.querySelector("[data-pending]") && triesSoon-- > 0) setTimeout(refresh, SOON_MILLIS);
  }

  hurry();
  // Hidden tabs refresh too, since their titles give the verdict.
  setInterval(refresh, REFRESH_MILLIS);
  document.addEventListener("visibilitychange", () => document.hidden || refresh());
})();
