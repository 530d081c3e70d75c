// The what-if form. Its answers come from the daemon's API, or in a saved report from a table in
// the file. Both give the API's document, so that one function shows either.
(() => {
  "use strict";

  const TYPING_MILLIS = 250;
  const RETRY_MILLIS = 2_000;
  const PATIENCE_MILLIS = 70_000;
  const VERDICTS = {
    on_track: ["good", "Would be on track"],
    met: ["good", "Would have been met"],
    at_risk: ["bad", "Would be at risk"],
    missed: ["bad", "Would have been missed"],
    unknown: ["unknown", "Could not be judged"],
  };

  const part = (id) => document.getElementById(id);
  const number = (n) => n.toLocaleString("en", { maximumSignificantDigits: 6 });
  const percent = (share) => Number((100 * share).toPrecision(10));

  // As `wording.chance`: rounded down and never certain.
  function chance(probability) {
    if (probability < 0.01) return "under 1%";
    return probability > 0.99 ? "over 99%" : `${Math.floor(probability * 100 + 1e-9)}%`;
  }

  // To three digits, as the API gives a limit within reach. Rounding down would put it out of reach.
  function roundedUp(limit) {
    const step = 10 ** (Math.floor(Math.log10(limit || 1)) - 2);
    return Number((Math.ceil(limit / step - 1e-9) * step).toPrecision(12));
  }

  async function askDaemon({ start, date, limit, confidence }, data, signal) {
    if (data.frozen) return { verdict: "unknown", explanation: "The daemon has stopped updating its verdicts." };
    // Not from location.href, since fetch refuses an address that holds a password.
    const root = document.querySelector(".brand").getAttribute("href");
    const address = new URL(root + data.path, location.origin + location.pathname);
    const keys = { name: start.name, date, [start.kind]: limit, confidence, ...start.options };
    address.search = new URLSearchParams(keys);
    const reply = await fetch(address, { signal: AbortSignal.any([signal, AbortSignal.timeout(PATIENCE_MILLIS)]) });
    const answer = await reply.json();
    if (!answer.by_date) return { error: answer.error ?? "the daemon gave none", isBusy: reply.status === 429 };
    for (const point of answer.by_date) {
      // Only a configured date can be in another zone than the series'.
      const local = point.date === start.date && point.date.includes("T") ? start.localDate : point.date;
      point.position = point.label = local.replace("T", " ");
    }
    const inDoubt = answer.doubts.some((doubt) => doubt.decisive);
    return { ...answer, inDoubt, doubts: answer.doubts.map((doubt) => doubt.message) };
  }

  function askTable({ start, date, limit, confidence }, data) {
    const { reason, limits, dates } = start.table;
    if (reason) return { verdict: "unknown", explanation: reason };
    const row = dates.find((each) => each.date === date);
    // Between two of the table's limits it takes the tighter, so that no chance is overstated.
    const column = limits.findLastIndex((step) => step <= limit * (1 + 1e-12));
    const [probability, atWorst] = row.odds[column];
    const inDoubt = probability >= confidence && atWorst < confidence;
    const isHeld = inDoubt && data.doubtsHold;
    const reach = limits[row.odds.findIndex((odds) => odds[data.doubtsHold ? 1 : 0] >= confidence)];
    const { isWhole } = start;
    const told = [
      isHeld && "The counts alone say on track, but that is in doubt.",
      ...(inDoubt ? row.doubts : []),
      (isWhole ? limits[column] : roundedUp(limits[column])) < limit &&
        `This is the answer for ${number(limits[column])}, the nearest tighter limit that the report holds.`,
    ];
    const keys = { date: JSON.stringify(date), [start.kind]: limit, ...start.options, confidence };
    const lines = Object.entries(keys).map(([key, value]) => `    ${key}: ${value}`);
    return {
      verdict: isHeld ? "unknown" : probability >= confidence ? "on_track" : "at_risk",
      probability: isHeld ? null : probability,
      inDoubt,
      doubts: row.doubts,
      explanation: told.filter(Boolean).join(" "),
      by_date: dates.map((each) => ({ ...each, probability: each.odds[column][0], at_worst: each.odds[column][1] })),
      reachable_limit: reach === undefined ? null : isWhole ? reach : roundedUp(reach),
      earlier_releases: row.earlier,
      yaml: [...start.yaml, ...lines, ""].join("\n"),
    };
  }

  // Text with `commands` in it, which are set as code.
  function prose(text) {
    return text.split(/`([^`]+)`/).map((piece, i) => (i % 2 ? element("code", piece) : piece));
  }

  function element(tag, textContent) {
    return Object.assign(document.createElement(tag), { textContent });
  }

  // A screen reader repeats a live region whenever it is written to, so only changes are.
  function write(target, ...content) {
    const text = content.map((piece) => piece.textContent ?? piece).join("");
    if (target.textContent !== text) target.replaceChildren(...content);
  }

  function showVerdict(answer, { confidence }, data) {
    let [tone, words] = VERDICTS[answer.verdict] ?? ["unknown", "No answer"];
    const isTroubled = data.troubled && answer.verdict === "on_track";
    if (tone === "good" && (answer.inDoubt || isTroubled)) [tone, words] = ["warn", `${words}, in doubt`];
    // A feed that is known to be broken has a reason and no chances, and holds nothing back.
    if (answer.verdict === "unknown" && answer.inDoubt && answer.by_date.length) words = "Would be held by a doubt";
    part("answer-told").className = tone;
    part("answer-told").querySelector("use").setAttribute("href", `#i-${tone}`);
    write(part("answer-verdict"), words);

    const hasChance = ["on_track", "at_risk"].includes(answer.verdict);
    part("answer-odds").hidden = !hasChance;
    write(part("answer-chance"), hasChance ? chance(answer.probability) : "");
    write(part("answer-required"), `chance, ${percent(confidence)}% required`);
    const [, bar, mark] = part("answer-odds").querySelector(".meter").children;
    bar.setAttribute("width", `${hasChance ? 100 * answer.probability : 0}%`);
    for (const end of ["x1", "x2"]) mark.setAttribute(end, `${100 * (confidence || 0)}%`);

    const told = [
      answer.error ? `${answer.error[0].toUpperCase()}${answer.error.slice(1)}.` : answer.explanation,
      tone === "warn" && isTroubled && "The models are in trouble: see the notices at the top of this page.",
      answer.pending && "A refit is pending, so this may change.",
    ];
    write(part("answer-explanation"), ...prose(told.filter(Boolean).join(" ")));
  }

  function showReach(answer, { start, limit, confidence }, data) {
    const [text, button] = part("answer-reach").children;
    const reach = answer.reachable_limit;
    part("answer-reach").hidden = !answer.by_date?.length;
    button.hidden = typeof reach !== "number";
    if (button.hidden) {
      const none = start.table ? "No limit that the report holds" : "No limit";
      write(text, `${none} reaches ${percent(confidence)}% on that date${answer.inDoubt ? " while the doubt stands" : ""}.`);
    } else {
      const unit = reach === 1 ? start.unit.replace(/s\b/, "") : start.unit;
      const caveat = data.troubled || (!data.doubtsHold && answer.doubts.length) ? ", by the counts alone" : "";
      write(text, `Within reach at ${percent(confidence)}% on that date${caveat}: `, element("strong", `${number(reach)} ${unit}`));
      button.value = reach;
      // Not `disabled`, which would throw the keyboard's focus away.
      button.setAttribute("aria-disabled", reach === limit);
    }
    const earlier = (answer.earlier_releases ?? []).toReversed().flatMap(({ version, failures_per_period: rate }, i) => [
      i ? "; " : `Earlier releases, in failures per ${data.period} at the same point: `,
      element("bdi", version),
      ` had ${number(Number(rate.toPrecision(3)))}`,
    ]);
    write(part("answer-earlier"), ...earlier, earlier.length ? "." : "");
  }

  function showDates(answer, { date, confidence }, data) {
    const points = (answer.by_date ?? []).map(({ date, label, position, probability, at_worst: worst }) => ({
      date,
      label,
      x: position,
      y: probability,
      worst,
      doubted: probability >= confidence && (worst < confidence || data.troubled),
      text: `${label}: ${chance(probability)}${worst < probability ? `, or ${chance(worst)} if the doubts come true` : ""}`,
    }));
    part("answer-dates").hidden = !points.length;
    if (!points.length) return;
    const chosen = points.find((point) => point.date === date);
    // Nothing tells the size of trouble with the models, nor in the API that of a doubt that only warns.
    const isUnsure = data.troubled || Boolean(answer.inDoubt && chosen?.worst >= confidence);
    if (chosen && answer.inDoubt) chosen.doubted = true;
    const hasDoubts = isUnsure || points.some((point) => point.worst < point.y);
    part("key-doubted").hidden = !hasDoubts;
    part("key-chance").parentNode.hidden = isUnsure;
    write(part("key-chance"), hasDoubts ? "If the doubts come true" : "Chance by date");
    // Doubts that decide the verdict are already in its explanation.
    const isLowered = chosen && chosen.worst < chosen.y && !answer.inDoubt;
    write(part("answer-doubts"), ...prose(isLowered ? `The doubts on that date: ${answer.doubts.join(" ")}` : ""));

    const first = points.find((point) => point.worst >= confidence);
    const reached = first ? `first reaches ${percent(confidence)}% on ${first.label}` : `never reaches ${percent(confidence)}%`;
    const summary = isUnsure ? "It is in doubt." : `Doubts allowed for, it ${reached}.`;
    const chart = part("chart-by-date");
    chart.setAttribute("aria-label", `Chart of the chance by date, from ${points[0].text} to ${points.at(-1).text}. ${summary}`);
    chart.dataset.chart = `byDate:${JSON.stringify({ points, chosen, confidence, hasDoubts, isUnsure })}`;
  }

  function showYaml(answer, { start }, data) {
    const host = part("answer-yaml");
    host.hidden = !(answer.yaml && data.hasYaml);
    write(host.querySelector("pre"), answer.yaml || "");
    write(host.querySelector("[role=status]"), "");
    const where = start.isConfigured ? "It takes the place of that target in the config." : "Add it to the config, under a name of your choice.";
    write(host.querySelector("p"), where);
  }

  async function copyYaml() {
    const [text, status] = part("answer-yaml").querySelectorAll("pre, [role=status]");
    try {
      await navigator.clipboard.writeText(text.textContent);
      write(status, "Copied.");
    } catch {
      // Browsers keep the clipboard from pages that come over plain HTTP.
      getSelection().selectAllChildren(text);
      write(status, "Selected: copy it with your keyboard or menu.");
    }
  }

  // Returns the function that tells the form of the page's latest data.
  function setUp() {
    const fields = Object.fromEntries(["start", "limit", "confidence", "date"].map((key) => [key, part(`ask-${key}`)]));
    // The fields that the reader has changed.
    const edited = new Set();
    let json, data, start, timer, asking, hasFailed;

    const shownDate = () => (start.table ? start.date : start.localDate.slice(0, data.dateType === "date" ? 10 : 16));

    function fill() {
      const date = edited.has("date") ? fields.date.value : shownDate();
      if (start.table) {
        const dates = start.table.dates ?? [];
        fields.date.replaceChildren(...dates.map((each) => new Option(each.label, each.date)));
        fields.date.value = dates.some((each) => each.date === date) ? date : start.date;
        if (!fields.date.value) fields.date.selectedIndex = 0;
        fields.date.disabled = !dates.length;
      } else if (!edited.has("date")) {
        fields.date.type = data.dateType;
        if (fields.date.value !== date) fields.date.value = date;
      }
      fields.limit.step = start.isWhole ? 1 : "any";
      if (!edited.has("limit")) fields.limit.value = start.limit;
      if (!edited.has("confidence")) fields.confidence.value = percent(start.confidence);
      write(part("ask-hint"), start.hint);
    }

    function question() {
      return {
        start,
        // The field may not hold all of a configured date, such as its time and its zone.
        date: fields.date.value === shownDate() ? start.date : fields.date.value,
        limit: fields.limit.valueAsNumber,
        confidence: Number((fields.confidence.valueAsNumber / 100).toPrecision(12)),
      };
    }

    function fault() {
      if (!fields.limit.validity.valid) return `give a limit that is a ${start.isWhole ? "whole " : ""}number from 0 to 10¹²`;
      if (!fields.confidence.validity.valid) return "give a confidence from 1% to 99.99%";
      return fields.date.validity.valid ? null : "give a full date";
    }

    async function ask() {
      const { signal } = (asking = new AbortController());
      const [asked, error] = [question(), fault()];
      const answer = error
        ? { error }
        : start.table
          ? askTable(asked, data)
          : await askDaemon(asked, data, signal).catch(() => ({ error: "the daemon is not answering" }));
      if (signal.aborted) return;
      hasFailed = Boolean(answer.error);
      if (answer.isBusy) timer = setTimeout(ask, RETRY_MILLIS);
      part("answer").hidden = false;
      for (const show of [showVerdict, showReach, showDates, showYaml]) show(answer, asked, data);
      part("answer").setAttribute("aria-busy", false);
      document.dispatchEvent(new Event("answered"));
    }

    // Whatever is under way is for an older question, and its answer is dropped.
    function askIn(millis) {
      asking?.abort();
      clearTimeout(timer);
      if (millis && !start.table) timer = setTimeout(ask, millis);
      else ask();
    }

    function changed(key, millis) {
      edited.add(key);
      if (key === "start") {
        start = data.starts[fields.start.selectedIndex];
        edited.delete("limit");
        fill();
      }
      part("answer").setAttribute("aria-busy", true);
      askIn(millis);
    }

    for (const [key, field] of Object.entries(fields)) field.addEventListener("input", () => changed(key, TYPING_MILLIS));
    part("question").addEventListener("submit", (event) => event.preventDefault());
    part("answer-yaml").querySelector("button").addEventListener("click", copyYaml);
    part("answer-reach").querySelector("button").addEventListener("click", (event) => {
      fields.limit.value = event.target.value;
      changed("limit", 0);
    });

    return (latest) => {
      if (latest === json && !hasFailed) return;
      [json, data] = [latest, JSON.parse(latest)];
      // Once the reader has begun, a question stays theirs, whatever becomes of the targets.
      const isOwn = (each) => each.label === start.label;
      if (edited.size) data.starts = data.starts.some(isOwn) ? data.starts.map((each) => (isOwn(each) ? start : each)) : [...data.starts, start];
      else start = data.starts[0];
      const labels = data.starts.map((each) => each.label);
      if (String(labels) !== String([...fields.start.options].map((option) => option.textContent))) {
        fields.start.replaceChildren(...labels.map((label) => new Option(label)));
      }
      fields.start.selectedIndex = data.starts.indexOf(start);
      if (!edited.size) fill();
      askIn(0);
    };
  }

  const forms = new WeakMap();

  function update() {
    const body = part("what-if-body");
    // A hidden tab asks nothing. It is refreshed when it is shown again.
    if (!body || (document.hidden && forms.has(body))) return;
    if (!forms.has(body)) forms.set(body, setUp());
    forms.get(body)(part("what-if-data").textContent);
  }

  update();
  document.addEventListener("refreshed", update);
})();
